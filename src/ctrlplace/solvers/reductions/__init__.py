"""Solvers that answer a question by asking `routing` easier ones."""
