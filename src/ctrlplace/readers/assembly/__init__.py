"""What follows every format: from the draft of a file to a checked Network."""
