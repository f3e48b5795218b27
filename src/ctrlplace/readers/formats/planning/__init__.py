"""The tables that a planner keeps beside the links: nodes, risks and servers."""
