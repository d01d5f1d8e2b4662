"""What to play: from settings to runs."""

from .planner import Source, plan, planned

__all__ = ["Source", "plan", "planned"]
