"""The metrics of a run: one table that defines them, and the running totals behind them."""

from .table import METRICS, Metric
from .totals import Summary, Totals

__all__ = ["METRICS", "Metric", "Summary", "Totals"]
