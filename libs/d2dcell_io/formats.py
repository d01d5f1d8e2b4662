"""Recognising the formats that are not read as tables, so that an error can name them."""

import json
import re
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple


class Format(NamedTuple):
    """A file format, and the way from it to a table.

    Attributes:
        name: As it follows "it is".
        loader: A Python expression that gives a DataFrame, with `FILE` for the path.
        fix: Advice in words, beside the loader or in its place.
    """

    name: str
    loader: str = ""
    fix: str = ""


MATLAB = Format("a MATLAB file", fix="In MATLAB, export a table with writetable")
NPY = Format("a NumPy .npy file", "pandas.DataFrame(numpy.load(FILE))")
NPZ = Format("a NumPy .npz file")
BONNMOTION = Format(
    "a BonnMotion movements file (a line of repeated t, x and y for each node)",
    "pandas.DataFrame([(node, *waypoint) for node, line in enumerate(open(FILE)) "
    "for waypoint in numpy.reshape(line.split(), (-1, 3))], columns=['node', 'time', 'x', 'y'])",
    "Unpack it first if it is gzipped",
)

_SAVE_AS_CSV = "Save the sheet as CSV"
_UNPACK = "Unpack it first: only gzip is read packed"
_EXPORT = "Export a table as CSV from the program that wrote it"
_PICKLE = Format(
    "a Python pickle",
    "pandas.DataFrame(pandas.read_pickle(FILE))",
    "Loading a pickle runs its code, so do that only if you trust the file",
)
_ZIP = rb"PK\x03\x04"
_SIGNATURES = {
    rb"MATLAB [0-9.]+ MAT-file": MATLAB,
    rb"Octave-1-[LB]": Format("an Octave binary file", fix="Export a table with csvwrite"),
    rb"\x93NUMPY": NPY,
    rb"PAR1[^\t\n\r -~]": Format("a Parquet file", "pandas.read_parquet(FILE)"),
    rb"ARROW1\0|FEA1\0": Format("an Arrow or Feather file", "pandas.read_feather(FILE)"),
    rb"\x89HDF\r\n": Format(
        "an HDF5 file",
        "pandas.read_hdf(FILE)",
        "If pandas did not write it, read its datasets with h5py and pass a dict of columns",
    ),
    rb"CDF[\x01\x02\x05]": Format(
        "a NetCDF file", "xarray.open_dataset(FILE).to_dataframe().reset_index()"
    ),
    rb"\x80[\x02-\x05]": _PICKLE,
    rb"SQLite format 3\0": Format(
        "an SQLite database",
        "pandas.read_sql('select * from NAME', sqlite3.connect(FILE))",
        "NAME is the table's name",
    ),
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]": Format("an R data file", fix="In R, use write.csv"),
    rb"\xd0\xcf\x11\xe0": Format("an Excel workbook", fix=_SAVE_AS_CSV),
    _ZIP + rb".{26}[^/]{1,80}\.npy": NPZ,
    _ZIP + rb".{26}[^/]{1,200}/data\.pkl": Format(
        "a PyTorch file", fix="Load it with torch.load, and pass its tensors as a dict of columns"
    ),
    _ZIP + rb".{26}mimetype.{0,40}opendocument": Format("an OpenDocument file", fix=_SAVE_AS_CSV),
    _ZIP + rb".{26}(\[Content_Types\]|_rels/|docProps/|xl/)": Format(
        "an Excel workbook or another Office file", fix=_SAVE_AS_CSV
    ),
    _ZIP: Format("a zip archive", fix=_UNPACK),
    rb".{257}ustar[ \0]": Format("a tar archive", fix=_UNPACK),
    rb"BZh[1-9]1AY": Format("packed with bzip2", fix=_UNPACK),
    rb"\xfd7zXZ\0": Format("packed with xz", fix=_UNPACK),
    rb"\x28\xb5\x2f\xfd": Format("packed with zstd", fix=_UNPACK),
    rb"\x1f\x8b\x08": Format("gzipped twice", fix="Unpack it once"),
    rb"7z\xbc\xaf|Rar!\x1a": Format("a 7z or RAR archive", fix=_UNPACK),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n.{4}\x4d\x3c\x2b\x1a": Format(
        "a packet capture", fix="Export the fields that you need as CSV, with Wireshark or tshark"
    ),
    rb"#ROSBAG V|\x89MCAP": Format("a ROS recording", fix="Export the topic as CSV"),
    rb"%PDF-[0-9]": Format("a PDF document", fix=_EXPORT),
    rb"\x89PNG|\xff\xd8\xff": Format("a picture", fix=_EXPORT),
}

_HTML = Format("a web page", fix="Download the raw file, and not the page that shows it")
_TO_METRES = "Export its points as CSV, and project their degrees to metres, as with pyproj"
XML_FORMATS = {
    "html": _HTML,
    "gpx": Format("a GPX track", fix=_TO_METRES),
    "kml": Format("a KML file", fix=_TO_METRES),
}
_SUMO = Format("SUMO's floating car data", fix="Give it as motion.file")
_TEXT_PATTERNS = {
    r"^[ \t]*\$(node_\(|ns_ at )": Format(
        "an ns-2 movements file",
        fix="Convert it with the script under 'ns-2 movements' in docs/reference/files.md. "
        "If it was exported from SUMO, give SUMO's own FCD output",
    ),
    r"^now=\S+ node=[0-9]+ pos=": Format(
        "an ns-3 mobility trace",
        "pandas.DataFrame(re.findall('now=(.+) node=(.+) pos=(.+?):(.+?):', open(FILE).read()), "
        "columns=['time', 'node', 'x', 'y'])",
    ),
    r"^\$G[A-Z](GGA|RMC),": Format("an NMEA log of a GPS receiver", fix=_TO_METRES),
    r"\Aversion https://git-lfs": Format(
        "a Git LFS pointer, and not the data", fix="Fetch the data with git lfs pull"
    ),
}
_BONNMOTION_3D = Format(
    "a BonnMotion movements file in 3D (a line of repeated t, x, y and z for each node)",
    "pandas.DataFrame([(node, *waypoint) for node, line in enumerate(list(open(FILE))[1:]) "
    "for waypoint in numpy.reshape(line.split(), (-1, 4))], "
    "columns=['node', 'time', 'x', 'y', 'z'])",
    BONNMOTION.fix,
)
_LOAD_WITH = "Load it in Python with {}, and pass its values as a dict of columns"
_YAML = Format("YAML", fix=_LOAD_WITH.format("yaml.safe_load"))
_BY_SUFFIX = {
    ".yaml": _YAML,
    ".yml": _YAML,
    ".toml": Format("TOML", fix=_LOAD_WITH.format("tomllib")),
    ".ini": Format("an INI file", fix=_LOAD_WITH.format("configparser")),
}
_HEAD = 20_000
_XML_START = re.compile(
    r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!doctype[^>]*>\s*)*+<([\w:.-]+)", re.I | re.S
)


def binary_format(data: bytes) -> Format | None:
    """The format whose signature starts these bytes."""
    for signature, found in _SIGNATURES.items():
        if re.match(signature, data[:1000], re.DOTALL):
            return found
    return None


def text_format(path: Path, text: str) -> Format | None:
    """The format of a text that is known not to be one table."""
    for pattern, found in _TEXT_PATTERNS.items():
        if re.search(pattern, text[:_HEAD], re.MULTILINE):
            return found
    if root := xml_root(text):
        if root == "fcd-export":
            return _SUMO
        other = Format(f"XML, of the kind {root!r:.40}", "pandas.read_xml(FILE, parser='etree')")
        return XML_FORMATS.get(root.lower(), other)
    # Equally long lines of waypoints could be a table's rows, so those need the suffix.
    lengths = waypoint_counts(text)
    if len(set(lengths)) > 1 or (lengths and ".movements" in path.suffixes):
        return BONNMOTION
    if text.startswith("#3D\n"):
        return _BONNMOTION_3D
    return _json_format(text) or _octave_format(text) or _BY_SUFFIX.get(path.suffix.lower())


def xml_root(text: str) -> str | None:
    """The name of the outermost element. A header such as `<X> <Y>` closes no element."""
    start = _XML_START.match(text[: 10 * _HEAD])
    if start and ("</" in text or "/>" in text):
        return start[1]
    return None


def waypoint_counts(text: str) -> list[int]:
    """How many `t x y` each of the first lines has, if that is what they hold. Else nothing."""
    counts = []
    for line in islice(re.finditer(r"^.*\S.*$", text, re.MULTILINE), 20):
        try:
            numbers = [float(word) for word in line[0].split()]
        except ValueError:
            return []
        times = numbers[::3]
        if len(numbers) % 3 or times[0] < 0 or any(a > b for a, b in pairwise(times)):
            return []
        counts.append(len(times))
    return counts if max(counts, default=0) > 1 else []


def _json_format(text: str) -> Format | None:
    """A k7 trace starts with a line of JSON too, but goes on as a table."""
    if not re.match(r"\s*[\[{]", text):
        return None
    text = text.strip()
    try:
        value, end = json.JSONDecoder().raw_decode(text)
    except json.JSONDecodeError as error:
        if re.match(r'(\[\s*)?\{\s*"', text) and "\n" not in text[error.pos :]:
            return Format("JSON that is cut short or damaged", fix="Write it again, as CSV")
        return None
    except (RecursionError, ValueError):
        return None
    if rest := text[end:].lstrip():
        if isinstance(value, dict) and rest.startswith("{") and rest.endswith("}"):
            return Format("JSON Lines", "pandas.json_normalize(list(map(json.loads, open(FILE))))")
        return None
    return _json_document_format(value)


def _json_document_format(value: object) -> Format:
    """The loader depends on where the document keeps its rows."""
    document = "json.load(open(FILE))"
    if _are_records(value):
        return Format("JSON", f"pandas.json_normalize({document})")
    if isinstance(value, dict):
        if keys := [key for key, item in value.items() if _are_records(item)]:
            return Format("JSON", f"pandas.json_normalize({document}, {keys[0]!r:.60})")
        columns = list(value.values())
        if _are_records(columns) and not any(map(_has_nested_values, columns)):
            by_key = f"pandas.DataFrame.from_dict({document}, orient='index')"
            return Format("JSON", f"{by_key}.rename_axis('name').reset_index()")
        if all(isinstance(column, list) for column in columns) and _is_table_of(value):
            return Format("JSON", f"pandas.DataFrame({document})")
    if isinstance(value, list):
        names = "NAMES is a list of names for its columns"
        return Format("JSON", f"pandas.DataFrame({document}, columns=NAMES)", names)
    return Format("JSON", fix=_LOAD_WITH.format("json.load"))


def _are_records(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _has_nested_values(record: dict[str, object]) -> bool:
    return any(isinstance(value, list | dict) for value in record.values())


def _is_table_of(columns: dict[str, list[object]]) -> bool:
    """Whether the lists are columns, and not the nodes' coordinates as in `{"a": [1, 2]}`."""
    lengths = {len(column) for column in columns.values()}
    has_names = any(isinstance(column[0], str) for column in columns.values() if column)
    return len(lengths) == 1 and (has_names or max(lengths) > 3)


def _octave_format(text: str) -> Format | None:
    """Octave's text holds its variables one below the other, parted only by comments."""
    names = re.findall(r"^[#%] name: (\S+)\n[#%] type: ", text, re.MULTILINE)
    if len(names) < 2:
        return None
    listed = " and ".join(f"{name!r:.40}" for name in names[:8])
    return Format(
        f"an Octave text file of {len(names)} tables (the variables {listed})",
        fix=f"Keep only the lines of the one that you need, or save it alone, as in "
        f"save('one.txt', {names[0]!r:.40})",
    )
