"""Where each node is drawn, and on what background. Pages and figures share this."""
