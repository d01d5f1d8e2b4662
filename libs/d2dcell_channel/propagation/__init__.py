"""Propagation models: from the length of a link to the distribution of its gain."""
