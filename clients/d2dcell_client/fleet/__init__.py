"""The emulated devices of one drop, run against a live station over HTTP."""

from .fleet import Fleet as Fleet
