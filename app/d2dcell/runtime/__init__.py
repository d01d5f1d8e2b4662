"""A live station without its HTTP: commits, solver processes and metrics."""
