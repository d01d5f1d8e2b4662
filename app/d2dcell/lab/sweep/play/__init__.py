"""From runs to the records of their drops, on any workers."""
