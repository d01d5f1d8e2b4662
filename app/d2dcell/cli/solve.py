"""`d2dcell solve`: problems from a file."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from d2dcell_client.cli.options import Json

if TYPE_CHECKING:
    from d2dcell.files.problems.stored_problem import StoredProblem
    from d2dcell_protocol import Solution


def solve(
    file: Annotated[
        Path,
        Argument(help="JSON, JSON Lines, .npz or .mat (also stacked), CSV or OR-Library text."),
    ],
    algorithm: Annotated[
        str | None, Option(help="A name, or module:function; by default the file's, or rpa.")
    ] = None,
    k: Annotated[
        int | None, Option(min=1, help="Most pairs on a subchannel, in place of the file's.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds that exact may take on each problem.")
    ] = None,
    json: Json = False,
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME=COLUMN", help="A table's column, by heading or number: rate=3."),
    ] = None,
) -> None:
    """Solve the assignment problems in a file.

    Example: d2dcell solve problem.mat --algorithm exact
    """
    from d2dcell.allocation import algorithms, register
    from d2dcell.files.problems import read_problems
    from d2dcell_io import FileError

    if time_limit is not None and not time_limit > 0:
        raise ValueError(f"--time-limit is {time_limit:g}: give seconds, above 0")
    if algorithm is not None:
        register(algorithm)
    problems = read_problems(file, k, dict(map(_parse_column_choice, column or ())))
    for stored in problems:
        # Only the flag may name code to run: a file can come from anyone.
        if algorithm is None and stored.algorithm not in (None, *algorithms()):
            cause = f"unknown algorithm {stored.algorithm!r:.80}"
            fix = f"choose from {', '.join(algorithms())}, or pass --algorithm"
            raise FileError(file, f"{cause}; {fix}", stored.line)

    for number, stored in enumerate(problems, start=1):
        try:
            solution = _solution(stored, algorithm or stored.algorithm or "rpa", time_limit)
        except ValueError as error:
            which = f"problem {number}: " if len(problems) > 1 else ""
            raise FileError(file, f"{which}{error}", stored.line) from None
        if json:
            _warn_of_order(file, "subchannels", stored.subchannels)
            _warn_of_order(file, "pairs", stored.pairs)
            print(solution.model_dump_json(), flush=True)
        else:
            _print_solution(stored, solution, f"Problem {number}: " if len(problems) > 1 else "")


def _parse_column_choice(text: str) -> tuple[str, str]:
    from d2dcell.files.problems.rate_table import COLUMNS

    name, _, column = (part.strip() for part in text.partition("="))
    if name not in COLUMNS or not column:
        fix = f"write NAME=COLUMN, as in rate=3, for any of {', '.join(COLUMNS)}"
        raise ValueError(f"--column has {text!r:.60}: {fix}")
    return name, column


def _solution(stored: "StoredProblem", algorithm: str, time_limit_s: float | None) -> "Solution":
    from d2dcell import allocation
    from d2dcell.allocation.registry import find, load
    from d2dcell.runtime.messages import solution_message

    load(find(algorithm).source)  # Importing a solver takes longer than most problems do.
    problem, start = stored.problem, time.perf_counter()
    result = allocation.solve(
        problem.rates,
        problem.weights,
        problem.budgets,
        problem.k,
        algorithm,
        time_limit_s=time_limit_s or problem.time_limit_s,
    )
    return solution_message(result, algorithm, 1000 * (time.perf_counter() - start))


def _warn_of_order(file: Path, what: str, names: Sequence[str] | None) -> None:
    """The JSON answer goes by position, so say how that maps to a table's own names."""
    from d2dcell_io.messages import quoted_list, warn

    if names and list(names) != [str(index) for index in range(len(names))]:
        warn(file, f"the answer counts {what} from 0, in the order {quoted_list(names, 12)}")


def _print_solution(stored: "StoredProblem", solution: "Solution", title: str) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    problem = stored.problem
    subchannels = _printable_names(stored.subchannels, len(problem.budgets))
    pairs = _printable_names(stored.pairs, len(solution.assignment))
    served: dict[int | None, list[int]] = {}
    for pair, subchannel in enumerate(solution.assignment):
        served.setdefault(subchannel, []).append(pair)

    number_columns = (Column(name, justify="right") for name in ("Rate", "Interference", "Budget"))
    name_columns = (Column(name, overflow="fold") for name in ("Subchannel", "Pairs"))
    table = Table(
        *name_columns, *number_columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False
    )
    for i, budget in enumerate(problem.budgets):
        assigned = served.get(i, [])
        table.add_row(
            subchannels[i],
            ", ".join(pairs[j] for j in assigned) or ("(closed)" if budget <= 0 else ""),
            *(
                f"{x:.6g}"
                for x in (problem.rates[i, assigned].sum(), problem.weights[i, assigned].sum())
            ),
            f"{budget:.6g}",
        )

    headline = f"{title}sum rate {solution.sum_rate:.6g}"
    if solution.proved_optimal:
        headline += ", proved optimal"
    elif solution.upper_bound is not None:
        headline += f", upper bound {solution.upper_bound:.6g}"
    console = Console(markup=False, emoji=False, highlight=False)
    headline += f" ({solution.algorithm}, {solution.solve_ms:.1f} ms)"
    console.print(headline[0].upper() + headline[1:], style="bold")
    console.print(table)
    if left_out := served.get(None):
        console.print(f"Unassigned: {', '.join(pairs[j] for j in left_out)}")
    if title:
        console.print()


def _printable_names(names: Sequence[str] | None, count: int) -> list[str]:
    """A file's names, escaped where a terminal would act on them or fail; or else numbers."""
    if names is None:
        return [str(index) for index in range(count)]
    encoding = sys.stdout.encoding or "utf-8"
    printable = (name if name.isprintable() else repr(name) for name in names)
    return [name.encode(encoding, "backslashreplace").decode(encoding) for name in printable]
