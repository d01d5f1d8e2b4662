"""The first step of a sweep: from settings to checked runs, and the baseline of each."""

from .planner import ScenarioSource, plan, plan_runs

__all__ = ["ScenarioSource", "plan", "plan_runs"]
