"""The second step of a sweep: from runs to the results of their drops, on any workers."""
