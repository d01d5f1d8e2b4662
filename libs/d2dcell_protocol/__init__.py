"""What the station and the devices agree on: units, quantiser, interference laws, messages."""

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
from .totals import Summary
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
