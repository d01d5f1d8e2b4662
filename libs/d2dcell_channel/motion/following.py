"""The former name of `trace_mobility`."""

from d2dcell_channel.motion.trace_mobility import TraceMobility as Following

__all__ = ["Following"]
