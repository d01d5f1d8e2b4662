"""A drop's devices against a live station: their slots, their map, and their hold on the cell."""

from .fleet import Fleet as Fleet
