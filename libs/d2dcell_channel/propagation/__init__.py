"""Propagation models: from the length of a link to the law of its gain."""
