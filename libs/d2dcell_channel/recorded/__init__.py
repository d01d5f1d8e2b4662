"""Airs from users' files: measured links, and the roles of their nodes."""
