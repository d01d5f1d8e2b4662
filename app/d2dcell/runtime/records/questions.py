"""What to solve, and a tag that tells when it has been solved before."""

import hashlib
import time

from d2dcell.allocation.registry import BUILT_IN
from d2dcell.store import Session
from d2dcell.store.cell import Cell

from .configuration import check_algorithm


class Question:
    """A cell at one instant, and an algorithm. Equal tags have equal answers."""

    def __init__(
        self, session: Session, algorithm: str | None = None, cell: Cell | None = None
    ) -> None:
        self.cell = cell = cell or session.cell
        self.algorithm = algorithm or cell.config.algorithm
        check_algorithm(self.algorithm, "algorithm")
        self.stale = cell.stale_pairs(time.time())
        state: list[object] = [cell.uid, cell.revision, self.algorithm, sorted(self.stale)]
        # A user's algorithm also sees the slot before, and the positions.
        self.is_own = self.algorithm not in BUILT_IN
        self.latest = latest = session.latest() if self.is_own else None
        if self.is_own:
            state.append(latest and (latest.slot, latest.refined, latest.sum_rate_bps_hz))
            state += [latest and latest.d2d_outage, cell.layout.model_dump_json()]
        self.tag = hashlib.blake2b(repr(state).encode(), digest_size=12).hexdigest()
