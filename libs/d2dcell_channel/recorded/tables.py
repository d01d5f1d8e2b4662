"""The former name of `settings`."""

from d2dcell_channel.recorded.settings import Interference, Measured

__all__ = ["Interference", "Measured"]
