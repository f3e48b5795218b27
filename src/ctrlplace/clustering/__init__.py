"""Clustering methods that lower install-latency."""
