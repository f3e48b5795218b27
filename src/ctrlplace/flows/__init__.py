"""Flow setup time, and placements that follow traffic."""
