"""A channel that the user gives as arrays: where they come from, and how a drop replays them."""
