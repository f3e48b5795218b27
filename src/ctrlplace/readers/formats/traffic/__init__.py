"""Traffic files, and the order of their steps."""
