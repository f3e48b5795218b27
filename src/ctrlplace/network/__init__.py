"""The network, its distances and path trees, and its traffic."""
