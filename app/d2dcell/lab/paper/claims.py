"""The claims of Section IV, each as comparisons that must all come out the paper's way."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from ..report.intervals import Estimate, mean
from .results import Results

_NAMES = {"exhaustive": "ES", "rpa": "RPA", "ccsaa": "CCSAA", "ssa": "SSA"}
_SHARING_ALGORITHMS = ("exhaustive", "rpa", "ccsaa")
_BEST_K = 3
_TIE = 1e-9  # Equal sums differ by this much when they are added in another order.

Comparison = tuple[str, Estimate]
"""Where an estimate comes from, in words, and the estimate."""


@dataclass(frozen=True)
class Claim:
    """A claim holds if every comparison's mean is on its side.

    It is `clear` if the 95% intervals say the same: all on its side, or one wholly against it.
    """

    claim: str
    measured: str
    holds: bool
    clear: bool

    @property
    def verdict(self) -> str:
        return ("holds" if self.holds else "fails") + ("" if self.clear else ", within noise")


def judge(fig3: Results, fig4: Results) -> list[Claim]:
    ks = fig3.values("k")
    figures = fig3, fig4
    return [
        _claim("RPA is within 1% of ES", _rpa_over(fig3, "exhaustive", "k", ks), ".1%", least=0.99),
        _claim("Throughput first rises with K", _peak_over(fig3, ks[0])),
        _claim("Throughput then falls with K", _peak_over(fig3, ks[-1])),
        _claim(f"The best K is {_BEST_K}", _best_k(fig3), note=_peaks(fig3)),
        _claim("Throughput rises with q", [*_steps_in_q(fig3, "k"), *_steps_in_q(fig4, "pairs")]),
        _claim("Throughput rises with M", _steps_in_m(fig4)),
        _claim(
            "RPA is above CCSAA for all M", _rpa_over(fig4, "ccsaa", "pairs", fig4.values("pairs"))
        ),
        _claim("That gap grows with q", _gap_growth(fig4), "+.2f", above=0, unit=" bps/Hz"),
        # At K = 1 the two solve the same problem, and SSA's matching is its optimum.
        _claim("RPA is above SSA for K > 1", _rpa_over(fig3, "ssa", "k", ks[1:])),
        *(
            _claim(
                f"{who} outage is at most {symbol}",
                _outages(figures, name),
                ".1%",
                most=fig3.rows[0]["settings"]["cell"][name],
            )
            for who, symbol, name in (("D2D", "ε_d", "d2d_outage"), ("CU", "ε_c", "cu_outage"))
        ),
    ]


def _claim(
    text: str,
    comparisons: Iterable[Comparison],
    spec: str = ".3f",
    *,
    above: float = 1,
    least: float | None = None,
    most: float | None = None,
    unit: str = "",
    note: str = "",
) -> Claim:
    """Judges a claim, and words its worst comparison with the format `spec`.

    Each estimate must be at `least` or at `most` a limit. If neither is given, it must be `above`.
    """

    def margin(value: float) -> float:
        """Above 0 where a value is on the claim's side."""
        if most is not None:
            return most - value + _TIE
        return value - above - _TIE if least is None else value - least + _TIE

    known = [(where, value, ends) for where, (value, ends) in comparisons if value is not None]
    if not known:
        return Claim(text, "nothing was sent", holds=False, clear=False)
    met = sum(margin(value) > 0 for _, value, _ in known)
    intervals = [ends for _, _, ends in known if ends]
    clearly_met = sum(all(margin(end) > 0 for end in ends) for ends in intervals)
    clearly_missed = sum(all(margin(end) <= 0 for end in ends) for ends in intervals)
    holds = met == len(known)
    clear = clearly_met == len(known) if holds else clearly_missed > 0

    where, value, ends = min(known, key=lambda comparison: margin(comparison[1]))
    interval = f" [{ends[0]:{spec}}, {ends[1]:{spec}}]" if ends else ""
    doubt = "" if clear else f", with {len(known) - clearly_met - clearly_missed} within noise"
    worst = f"{value:{spec}}{interval}{unit}, {where}"
    measured = f"{note}True in {met} of {len(known)}{doubt}. Worst: {worst}"
    return Claim(text, measured, holds, clear)


def _point_label(**settings: object) -> str:
    symbols = {"k": "K", "pairs": "M", "bits": "q"}
    return ", ".join(
        _NAMES[str(value)] if name == "algorithm" else f"{symbols[name]} = {value}"
        for name, value in settings.items()
    ).replace("inf", "∞")


def _rpa_over(results: Results, rival: str, x_name: str, xs: Sequence[int]) -> Iterator[Comparison]:
    for bits, x in product(results.values("bits"), xs):
        point = {x_name: x, "bits": bits}
        ours, theirs = (results.where(algorithm=name, **point) for name in ("rpa", rival))
        yield f"RPA / {_NAMES[rival]} at {_point_label(**point)}", ours.ratio_to(theirs)


def _curves_in_k(fig3: Results) -> Iterator[tuple[str, Results]]:
    for algorithm, bits in product(_SHARING_ALGORITHMS, fig3.values("bits")):
        yield (
            _point_label(algorithm=algorithm, bits=bits),
            fig3.where(algorithm=algorithm, bits=bits),
        )


def _peak_over(fig3: Results, end: int) -> Iterator[Comparison]:
    """The best K strictly between the ends, against one end."""
    for name, line in _curves_in_k(fig3):
        inner = (line.where(k=k) for k in line.values("k")[1:-1])
        peak = max(inner, key=lambda run: run.row["throughput_bps_hz"])
        yield f"K = {peak.row['k']} / K = {end} for {name}", peak.ratio_to(line.where(k=end))


def _best_k(fig3: Results) -> Iterator[Comparison]:
    for name, line in _curves_in_k(fig3):
        others = (line.where(k=k) for k in line.values("k") if k != _BEST_K)
        rival = max(others, key=lambda run: run.row["throughput_bps_hz"])
        yield (
            f"K = {_BEST_K} / K = {rival.row['k']} for {name}",
            line.where(k=_BEST_K).ratio_to(rival),
        )


def _peaks(fig3: Results) -> str:
    peaks = (fig3.where(algorithm="rpa", bits=bits).best().row for bits in fig3.values("bits"))
    return f"RPA's best: {'; '.join(_point_label(k=row['k'], bits=row['bits']) for row in peaks)}. "


def _algorithms_of_the_paper(results: Results) -> list[str]:
    return [name for name in results.values("algorithm") if name in _NAMES]


def _steps(line: Results, setting: str, name: str) -> Iterator[Comparison]:
    for less, more in pairwise({setting: value} for value in line.values(setting)):
        step = line.where(**more).ratio_to(line.where(**less))
        yield f"{_point_label(**more)} / {_point_label(**less)} for {name}", step


def _steps_in_q(results: Results, x_name: str) -> Iterator[Comparison]:
    for algorithm, x in product(_algorithms_of_the_paper(results), results.values(x_name)):
        point = {"algorithm": algorithm, x_name: x}
        yield from _steps(results.where(**point), "bits", _point_label(**point))


def _steps_in_m(fig4: Results) -> Iterator[Comparison]:
    for algorithm, bits in product(_algorithms_of_the_paper(fig4), fig4.values("bits")):
        point = {"algorithm": algorithm, "bits": bits}
        yield from _steps(fig4.where(**point), "pairs", _point_label(**point))


def _gap_growth(fig4: Results) -> Iterator[Comparison]:
    for pairs in fig4.values("pairs"):
        gaps = {}
        for bits in fig4.values("bits"):
            point = fig4.where(pairs=pairs, bits=bits)
            ours, theirs = (point.where(algorithm=name).throughputs() for name in ("rpa", "ccsaa"))
            gaps[_point_label(bits=bits)] = ours - theirs
        for less, more in pairwise(gaps):
            yield f"from {less} to {more} at M = {pairs}", mean(gaps[more] - gaps[less])


def _outages(figures: Sequence[Results], name: str) -> Iterator[Comparison]:
    for results in figures:
        for row in results.rows:
            # SSA gives the same run whatever K was asked for, so it counts once.
            if row["algorithm"] in _NAMES and (row["algorithm"] != "ssa" or row["k"] == 1):
                point = {setting: row[setting] for setting in ("algorithm", "pairs", "k", "bits")}
                yield f"for {_point_label(**point)}", Estimate(row[name], row[f"{name}_ci95"])
