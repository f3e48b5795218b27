"""The least of a sum over the controllers, such as `price`, and the next best sets of sites."""
