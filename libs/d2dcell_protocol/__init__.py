"""What the station and the devices agree on: messages, a slot's records and metrics."""

from .answers import (
    AlgorithmInfo,
    Allocation,
    Assignment,
    CellProblem,
    FieldError,
    Health,
    Ignored,
    PairInfo,
    Placement,
    ProblemDetails,
    Receipt,
    Slot,
    SlotPage,
    Snapshot,
    Solution,
    Subchannel,
    Unassigned,
)
from .config import CellConfig, CellInfo
from .interference import Lognormal, NoInterference, Samples
from .metrics import Summary
from .quantiser import Quantiser
from .requests import (
    BareProblem,
    Feedback,
    Layout,
    Measurements,
    Outcomes,
    PairPosition,
    Refinement,
)
from .units import from_db, to_db

__all__ = [
    "AlgorithmInfo",
    "Allocation",
    "Assignment",
    "BareProblem",
    "CellConfig",
    "CellInfo",
    "CellProblem",
    "Feedback",
    "FieldError",
    "Health",
    "Ignored",
    "Layout",
    "Lognormal",
    "Measurements",
    "NoInterference",
    "Outcomes",
    "PairInfo",
    "PairPosition",
    "Placement",
    "ProblemDetails",
    "Quantiser",
    "Receipt",
    "Refinement",
    "Samples",
    "Slot",
    "SlotPage",
    "Snapshot",
    "Solution",
    "Subchannel",
    "Summary",
    "Unassigned",
    "from_db",
    "to_db",
]
