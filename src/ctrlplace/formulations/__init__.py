"""Placements and their metrics as rows of a mixed-integer program."""
