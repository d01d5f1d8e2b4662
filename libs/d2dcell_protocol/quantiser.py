"""The q-bit feedback of Section II-B."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .units import Floats, Ints, from_db, rate_bps_hz

TABLE_I_DB: dict[int, list[float]] = {
    1: [12.0],
    2: [4.0, 12.0, 20.0],
    4: [float(threshold) for threshold in range(0, 29, 2)],
}


class Quantiser:
    """The thresholds 0 = Ψ_0 < Ψ_1 < ... < Ψ_(L-1), given from Ψ_1 on, in dB."""

    def __init__(self, thresholds_db: Sequence[float]) -> None:
        self._thresholds = np.concatenate([[0.0], from_db(thresholds_db)])
        self._rates = rate_bps_hz(self._thresholds)

    def cqi(self, sinr: ArrayLike) -> Ints:
        """δ of (5): the last threshold that a linear SINR reaches."""
        sinr = np.asarray(sinr, dtype=np.float64)
        if len(self._thresholds) > 32 or sinr.size < 500:
            return self._thresholds.searchsorted(sinr, "right") - 1
        # For many values and few thresholds, counting is quicker than a binary search.
        reached = np.less_equal.outer(self._thresholds[1:], sinr).view(np.uint8)
        cqis: Ints = np.add.reduce(reached, dtype=np.uint8).astype(np.intp)
        return cqis

    def sinr(self, cqi: ArrayLike) -> Floats:
        """Ψ_δ, linear."""
        return self._thresholds[np.asarray(cqi, dtype=np.intp)]

    def rate_bps_hz(self, cqi: ArrayLike) -> Floats:
        """C of (6): log2(1 + Ψ_δ)."""
        return self._rates[np.asarray(cqi, dtype=np.intp)]
