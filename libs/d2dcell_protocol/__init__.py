"""What the station and the devices agree on: messages, a slot's records and metrics."""

from .answers import (
    AlgorithmInfo,
    Allocation,
    Assignment,
    CellProblem,
    CompactSlot,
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
from .feedback import Feedback, FeedbackColumns, Refinement, RefinementColumns
from .interference import Lognormal, NoInterference, Samples
from .metrics import Summary
from .quantiser import Quantiser
from .requests import (
    BareProblem,
    Layout,
    Measurements,
    Outcomes,
    PairPosition,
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
    "CompactSlot",
    "Feedback",
    "FeedbackColumns",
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
    "RefinementColumns",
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
