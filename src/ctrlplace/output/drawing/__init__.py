"""The panels of Matplotlib figures."""
