"""A world with time: where devices go, and what that does to their links."""
