"""The only definition of each metric, and the table that names them."""
