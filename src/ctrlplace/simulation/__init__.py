"""Request-level replay of a plan."""
