"""One report, a list of them or columns, seen alike, so that each rule is checked once."""

from collections.abc import Sequence
from typing import Any

from d2dcell.store.errors import Invalid, Refusal
from d2dcell_protocol import CellConfig, FeedbackColumns, RefinementColumns
from d2dcell_protocol.errors import about_pair
from d2dcell_protocol.feedback import AnyFeedback, AnyRefinements


class ReportColumns:
    """Each field as a list with an entry for each report.

    Args:
        at: The JSON pointer of the reports within the request.
    """

    def __init__(self, reports: AnyFeedback | AnyRefinements, at: str = "") -> None:
        self._reports, self._at = reports, at
        self.pairs = pairs_of(reports)

    def __getitem__(self, field: str) -> list[Any]:
        reports = self._reports
        if isinstance(reports, list):
            return [getattr(report, field) for report in reports]
        value = getattr(reports, field)
        if isinstance(reports, FeedbackColumns | RefinementColumns):
            return value if isinstance(value, list) else [value] * len(self.pairs)
        return [value]

    def refusal(
        self, field: str, index: int, detail: str, kind: type[Refusal] = Invalid, within: str = ""
    ) -> Refusal:
        """An error about one report's field, which points to where the request had it."""
        reports = self._reports
        if isinstance(reports, list):
            return kind.at(f"{self._at}/{index}/{field}{within}", detail)
        if isinstance(reports, FeedbackColumns | RefinementColumns):
            field = "pairs" if field == "pair" else field
            if isinstance(getattr(reports, field), list):
                pointer = f"{self._at}/{field}/{index}{within}"
                return kind.at(pointer, about_pair(self.pairs[index], detail))
        return kind.at(f"{self._at}/{field}{within}", detail)

    def require(
        self, field: str, allowed: Sequence[object], detail: str, kind: type[Refusal] = Invalid
    ) -> None:
        """Refuses the first report whose field has none of the `allowed` values."""
        column = self[field]
        if sum(map(column.count, allowed)) < len(column):
            index = next(index for index, value in enumerate(column) if value not in allowed)
            raise self.refusal(field, index, detail, kind)

    def levels(self, config: CellConfig) -> list[Any]:
        """The CQIs or the SINRs, whichever the cell takes."""
        bits = config.feedback_bits
        wanted, unwanted = ("sinr_db", "cqi") if bits is None else ("cqi", "sinr_db")
        form = "unquantised" if bits is None else f"{bits}-bit"
        detail = f"this cell takes {form} feedback: send {wanted} alone"
        self.require(unwanted, [None], detail)
        levels = self[wanted]
        if None in levels:
            raise self.refusal(wanted, levels.index(None), detail)
        return levels

    def check_single_cqis(self, field: str, bits: int) -> None:
        """For a field that has at most one CQI in each report."""
        column = self[field]
        highest = max(filter(None, column), default=0)
        if highest >= 2**bits:
            raise self.refusal(field, column.index(highest), cqi_out_of_range(highest, bits))


def pairs_of(reports: AnyFeedback | AnyRefinements) -> list[str]:
    if isinstance(reports, list):
        return [report.pair for report in reports]
    if isinstance(reports, FeedbackColumns | RefinementColumns):
        return reports.pairs
    return [reports.pair]


def cqi_out_of_range(cqi: int, bits: int) -> str:
    return f"with {bits} bits a CQI is 0 to {2**bits - 1}, not {cqi}"


def wrong_length(values: Sequence[object], subchannels: int) -> str:
    return f"give {subchannels} values, one a subchannel, not {len(values)}"


def check_length(values: Sequence[object] | None, subchannels: int, pointer: str) -> None:
    if values is not None and len(values) != subchannels:
        raise Invalid.at(pointer, wrong_length(values, subchannels))


def first_of_wrong_length(rows: Sequence[Sequence[object]], subchannels: int) -> int | None:
    if set(map(len, rows)) <= {subchannels}:
        return None
    return next(index for index, row in enumerate(rows) if len(row) != subchannels)
