"""The fewest controllers that keep a response time."""
