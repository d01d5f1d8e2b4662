"""Channels from users' measurements: link gains, interference, and the roles of the nodes."""
