"""Mobility: where devices go, and what that does to their links."""
