"""The former name of `settings`."""

from d2dcell_channel.motion.settings import CARRIER_GHZ, Motion, PositionsFile

__all__ = ["CARRIER_GHZ", "Motion", "PositionsFile"]
