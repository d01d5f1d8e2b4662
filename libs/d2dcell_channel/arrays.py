"""A cell's channel as plain arrays."""

from dataclasses import dataclass

from d2dcell_protocol.units import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Channel:
    """Every linear power gain in a cell of N subchannels and M pairs. CU i is on subchannel i.

    Attributes:
        cu_to_station: Shaped (N,).
        dtx_to_station: Shaped (N, M).
        cu_to_drx: Shaped (N, M): from CU i to DRx j.
        dtx_to_drx: Shaped (N, M, M). `[i, j, k]` is from DTx k to DRx j, so the diagonal holds
            the pairs' own links.
    """

    cu_to_station: Floats
    dtx_to_station: Floats
    cu_to_drx: Floats
    dtx_to_drx: Floats
