"""A cell's rules, as pure functions from one `Cell` to the next. State lives elsewhere."""
