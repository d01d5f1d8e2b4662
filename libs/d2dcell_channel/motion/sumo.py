"""SUMO's floating car data, as XML or in either CSV dialect, turned into one table of positions."""

import re
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

from d2dcell_io import FileError, Table
from d2dcell_io.tables.wanted import Wanted, parse_table
from d2dcell_io.text import quoted

_MAKE_IT = "write it with sumo --fcd-output"
_FIELDS = {"node": "id", "x": "x", "y": "y"}
_CSV_COLUMNS = [f"{kind}_{name}" for kind in ("vehicle", "person") for name in _FIELDS.values()]
_CHUNK = 2**16


def sumo_table(path: Path, text: str) -> Table | None:
    """Columns `node`, `x`, `y` and `time`, or None if the text is not SUMO's.

    Each empty step has a row with only its time.
    """
    if re.match(r"\s*<", text):
        return _from_xml(path, text)
    if re.search(r"timestep_time", text[:_CHUNK], re.IGNORECASE):
        return _from_csv(path, text)
    return None


def _from_xml(path: Path, text: str) -> Table:
    """The parser hands over one element at a time, and builds no tree."""
    parser = expat.ParserCreate()
    cells: dict[str, list[str]] = {name: [] for name in ("time", *_FIELDS)}
    lines: list[int] = []
    on_foot: list[bool] = []
    within: list[str] = []

    def refuse(cause: str) -> FileError:
        return FileError(path, cause, parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if not within and tag != "fcd-export":
            raise refuse(f"this XML is {quoted(tag)}, not SUMO's fcd-export; {_MAKE_IT}")
        within.append(tag)
        try:
            if within == ["fcd-export", "timestep"]:
                row = [attributes["time"], "", "", ""]
            elif tag not in ("vehicle", "person"):
                return
            elif within[1] == "timestep":
                row = [cells["time"][-1], *(attributes[name] for name in _FIELDS.values())]
            else:
                raise refuse(f"a {tag} is outside any timestep; {_MAKE_IT}")
        except KeyError as lacking:
            raise refuse(f"a {tag} has no {lacking}; {_MAKE_IT}, keeping id, x and y") from None
        for column, cell in zip(cells.values(), row, strict=True):
            column.append(cell)
        lines.append(parser.CurrentLineNumber)
        on_foot.append(tag == "person")

    def doctype(*_: object) -> None:
        raise refuse("a DOCTYPE could define entities, and SUMO writes none; remove it")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: within.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        for at in range(0, len(text), _CHUNK):
            parser.Parse(text[at : at + _CHUNK])
        parser.Parse("", True)
    except expat.ExpatError as error:
        cause = f"the XML is broken or cut short ({expat.ErrorString(error.code)})"
        raise FileError(path, f"{cause}; let SUMO finish, or copy it again", error.lineno) from None
    return _people_apart(Table(path, cells, lines), on_foot)


def _from_csv(path: Path, text: str) -> Table:
    """`xml2csv.py` gives people their own columns; `sumo` gives them an edge and no lane."""
    optional = [*_CSV_COLUMNS, "vehicle_edge"]
    columns = dict.fromkeys(optional, ()) | {"time": ("timestep_time",)}
    table = parse_table(path, text, Wanted(columns, optional, {}, {}, {}))
    blank = [""] * len(table.lines)
    if not any(all(name in table.cells for name in _CSV_COLUMNS[at : at + 3]) for at in (0, 3)):
        raise FileError(path, f"it lacks {', '.join(_CSV_COLUMNS[:3])}; {_MAKE_IT}, keeping them")

    def either(first: str, second: str) -> list[str]:
        both = zip(table.cells.get(first, blank), table.cells.get(second, blank), strict=True)
        return [one or other for one, other in both]

    cells = {ours: either(f"vehicle_{name}", f"person_{name}") for ours, name in _FIELDS.items()}
    on_foot = list(map(bool, either("person_id", "vehicle_edge")))
    return _people_apart(Table(path, cells | {"time": table.cells["time"]}, table.lines), on_foot)


def _people_apart(table: Table, on_foot: list[bool]) -> Table:
    """SUMO lets a person and a vehicle have one id. The person is then `person:ID`."""
    rows = list(zip(table.cells["node"], on_foot, strict=True))
    vehicles = {name for name, walks in rows if not walks}
    names = [f"person:{name}" if walks and name in vehicles else name for name, walks in rows]
    return replace(table, cells={**table.cells, "node": names})
