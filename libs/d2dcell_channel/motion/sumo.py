"""SUMO's floating car data (FCD), as XML or in either CSV dialect, as one table of positions."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from d2dcell_io import FileError, Table
from d2dcell_io.formats import XML_FORMATS, xml_root
from d2dcell_io.messages import counted, quoted, quoted_list, warn
from d2dcell_io.tables.detection import find_layout
from d2dcell_io.tables.reader import ColumnRequest

_WRITE_IT = "write it with sumo --fcd-output"
_KINDS = ("vehicle", "person")
_CHUNK = 2**16


class _Row(NamedTuple):
    """One element at one time. A row of no kind stands for the time step itself."""

    line: int
    time: str
    kind: str = ""
    id: str = ""
    x: str = ""
    y: str = ""
    z: str = ""
    vehicle: str = ""  # The one that a person rides in, if SUMO was asked to write that.


def is_sumo(text: str) -> bool:
    """Whether the text is SUMO's CSV, or XML that is not known to be something else."""
    if root := xml_root(text):
        return root.lower() not in XML_FORMATS
    if re.match(r"\s*<(\?xml|!|fcd-export)", text):
        return True
    is_json = re.match(r"\s*[\[{]", text)
    return not is_json and "timestep_time" in text[:_CHUNK].lower()


def read_sumo(path: Path, text: str) -> Table:
    """The columns `time`, `node`, `x`, `y` and `z`. An empty step has a row with only its time."""
    rows = _XmlReader(path).read(text) if re.match(r"\s*<", text) else list(_csv_rows(path, text))
    rows = _with_riders_absent(path, _without_other_kinds(path, rows))
    # SUMO lets a person and a vehicle have the same id.
    vehicle_ids = {row.id for row in rows if row.kind == "vehicle"}
    names = [
        f"person:{row.id}" if row.kind == "person" and row.id in vehicle_ids else row.id
        for row in rows
    ]
    cells = {name: [getattr(row, name) for row in rows] for name in ("time", "x", "y", "z")}
    return Table(
        path,
        cells={"node": names} | cells,
        lines=[row.line for row in rows],
        headings={"time": "time (s)"},
        sources={name: name for name in cells},
    )


class _XmlReader:
    """Reads one element at a time, and builds no tree."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows: list[_Row] = []
        self._open_tags: list[str] = []
        self._time = ""
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start_element
        self._parser.EndElementHandler = lambda _: self._open_tags.pop()
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    def read(self, text: str) -> list[_Row]:
        try:
            for start in range(0, len(text), _CHUNK):
                self._parser.Parse(text[start : start + _CHUNK])
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"the XML is broken or cut short ({expat.ErrorString(error.code)})"
            fix = "let SUMO finish, or copy it again"
            raise FileError(self._path, f"{cause}; {fix}", error.lineno) from None
        return self._rows

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._open_tags and tag != "fcd-export":
            raise self._error(f"this XML is {quoted(tag)}, not SUMO's fcd-export; {_WRITE_IT}")
        self._open_tags.append(tag)
        line = self._parser.CurrentLineNumber
        if self._open_tags == ["fcd-export", "timestep"]:
            (self._time,) = self._required(tag, attributes, ["time"])
            self._rows.append(_Row(line, self._time))
        elif tag in _KINDS:
            if self._open_tags[1] != "timestep":
                raise self._error(f"a {tag} is outside any timestep; {_WRITE_IT}")
            name, x, y = self._required(tag, attributes, ["id", "x", "y"])
            z, vehicle = attributes.get("z", ""), attributes.get("vehicle", "")
            self._rows.append(_Row(line, self._time, tag, name, x, y, z, vehicle))
        elif len(self._open_tags) > 1 and ("x" in attributes or "id" in attributes):
            self._rows.append(_Row(line, self._time, tag, attributes.get("id", "")))

    def _required(self, tag: str, attributes: Mapping[str, str], names: Sequence[str]) -> list[str]:
        try:
            return [attributes[name] for name in names]
        except KeyError as absent:
            cause = f"a {tag} has no {absent}; {_WRITE_IT}, keeping id, x and y"
            raise self._error(cause) from None

    def _refuse_doctype(self, *_: object) -> None:
        raise self._error("a DOCTYPE could define entities, and SUMO writes none; remove it")

    def _error(self, cause: str) -> FileError:
        return FileError(self._path, cause, self._parser.CurrentLineNumber)


def _csv_rows(path: Path, text: str) -> Iterator[_Row]:
    """`xml2csv.py` gives each kind of element its own columns. `sumo` puts all in the vehicles'."""
    names = [f"{kind}_{field}" for kind in _KINDS for field in ("id", "x", "y", "z", "vehicle")]
    optional = [*names, "vehicle_edge", "container_id"]
    request = ColumnRequest(dict.fromkeys(optional, ()) | {"time": ("timestep_time",)}, optional)
    table = request.read(find_layout(path, text, request.count_lacking))
    if not any({f"{kind}_id", f"{kind}_x", f"{kind}_y"} <= table.cells.keys() for kind in _KINDS):
        cause = "it lacks vehicle_id, vehicle_x or vehicle_y"
        raise FileError(path, f"{cause}; {_WRITE_IT}, keeping them")

    blank = [""] * len(table.lines)
    cells = {name: table.cells.get(name, blank) for name in optional}
    fields = {"vehicle": [cells[n] for n in names[:5]], "person": [cells[n] for n in names[5:]]}
    for index, (line, time) in enumerate(zip(table.lines, table.cells["time"], strict=True)):
        yield _Row(line, time)
        for kind, columns in fields.items():
            values = [column[index] for column in columns]
            if any(values):
                on_foot = cells["vehicle_edge"][index]  # A vehicle has a lane, and not an edge.
                yield _Row(line, time, "person" if on_foot else kind, *values)
        if container := cells["container_id"][index]:
            yield _Row(line, time, "container", container)


def _without_other_kinds(path: Path, rows: Sequence[_Row]) -> list[_Row]:
    others = [row for row in rows if row.kind and row.kind not in _KINDS]
    for kind, count in Counter(row.kind for row in others).items():
        ids = list(dict.fromkeys(row.id for row in others if row.kind == kind))
        warn(
            path,
            f"left out {counted(count, f'{kind} element')}, of {quoted_list(ids, 3)}: "
            "only vehicles and persons are read",
        )
    return [row for row in rows if not row.kind or row.kind in _KINDS]


def _with_riders_absent(path: Path, rows: list[_Row]) -> list[_Row]:
    """SUMO writes a passenger at the vehicle's position, and the two would make a pair 0 m long."""
    vehicle_positions = {(row.time, row.x, row.y) for row in rows if row.kind == "vehicle"}
    riding = [
        index
        for index, row in enumerate(rows)
        if row.kind == "person" and (row.vehicle or (row.time, row.x, row.y) in vehicle_positions)
    ]
    for index in riding:
        rows[index] = rows[index]._replace(x="", y="", z="")
    if riders := list(dict.fromkeys(rows[index].id for index in riding)):
        warn(
            path,
            f"left out {counted(len(riders), 'passenger')} while riding in a vehicle, in "
            f"{counted(len(riding), 'row')}: {quoted_list(riders, 3)}",
        )
    return rows
