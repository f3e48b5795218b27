"""From a file, a key or a graph to a Network."""
