"""What several solvers share. Nothing here knows of a question, a network or a metric."""
