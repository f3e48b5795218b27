"""Exact solvers for avg-latency, max-latency and coverage."""
