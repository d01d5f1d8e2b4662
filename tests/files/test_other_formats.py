"""Every reader names a format that it does not read, and the conversion that it offers works."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import re
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

from d2dcell.files.problems import read_problems
from d2dcell_channel.motion.positions import read_positions
from d2dcell_channel.motion.settings import PositionsFile
from d2dcell_channel.recorded.links import read_links
from d2dcell_channel.recorded.settings import Measured
from d2dcell_io import FileError, read_samples, read_table, read_text
from tests.files.advice import advised_frame

READERS = {
    "positions": lambda file: read_positions(PositionsFile(file=file)),
    "gains": lambda file: read_links(Measured(file=file)),
    "table": lambda file: read_table(file, {"x": ()}),
    "samples": read_samples,
    "problems": read_problems,
}
LINKS = {"source": [0, 1, 1, 2], "destination": [1, 0, 2, 0], "gain_db": [-70.0, -80, -90, -60]}
RECORDS = pd.DataFrame(LINKS).to_dict("records")


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "x")
    return file.getvalue()


def tarred():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return file.getvalue()


def refusal(reader, path):
    with pytest.raises(FileError) as caught:
        READERS[reader](path)
    return str(caught.value)


NEVER_READ = {
    "a Parquet file": b"PAR1\x15\x04\x15\x10\0PAR1",
    "an Arrow or Feather file": b"ARROW1\0\0\xff\xff",
    "an HDF5 file": b"\x89HDF\r\n\x1a\n\0\0",
    "a Python pickle": pickle.dumps(LINKS),
    "a PyTorch file": zipped("tensors/data.pkl"),
    "an SQLite database": b"SQLite format 3\0\x10\0",
    "an R data file": gzip.compress(b"X\n\0\0\0\x03\0\x04"),
    "an Excel workbook or": zipped("[Content_Types].xml"),
    "an Excel workbook,": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "a zip archive": zipped("a.csv"),
    "a tar archive": tarred(),
    "packed with bzip2": bz2.compress(b"x\n1"),
    "packed with xz": lzma.compress(b"x\n1"),
    "a packet capture": b"\xd4\xc3\xb2\xa1\x02\0\x04\0",
    "binary data of an unknown format": np.arange(40, dtype="<i4").tobytes(),
    "damaged: it holds only NUL bytes": bytes(400),
    "damaged: it has 300 NUL bytes": bytes(300) + b"x\n1\n",
    "a web page": b"<!DOCTYPE html>\n<html><body>Sign in</body></html>",
    "a GPX track": b'<?xml version="1.0"?>\n<gpx><trkpt lat="48" lon="7"/></gpx>',
    "an NMEA log": b"$GPGGA,123519,4807.038,N,01131.000,E,1,08\n",
    "a Git LFS pointer": b"version https://git-lfs.github.com/spec/v1\noid sha256:1\nsize 9\n",
    "an ns-2 movements file": b"#\n# nodes: 1, pause: 2\n#\n$node_(0) set X_ 1.5\n",
    "an ns-3 mobility trace": b"now=+0ns node=0 pos=1.0:2.0:0.0 vel=0.0:0.0:0.0\n",
    "a BonnMotion movements file": b"0.0 1 2 5.0 3 4\n0.0 7 8\n",
}


@pytest.mark.parametrize("name", NEVER_READ)
def test_every_reader_names_the_format_whatever_the_files_name(write, name):
    path = write(NEVER_READ[name], "data.csv")
    for reader in READERS:
        assert name in refusal(reader, path), reader


def test_a_binary_file_is_named_where_any_text_would_do(write):
    with pytest.raises(FileError, match="it is a Parquet file, and not text"):
        read_text(write(NEVER_READ["a Parquet file"]))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (saved(np.save, pd.DataFrame(LINKS).to_numpy()), "a NumPy .npy file"),
        (saved(np.save, pd.DataFrame(LINKS).to_records(index=False)), "a NumPy .npy file"),
        (saved(np.savez, **LINKS), "a NumPy .npz file"),
        (saved(np.savez_compressed, links=pd.DataFrame(LINKS).to_numpy()), "a NumPy .npz file"),
        (saved(scipy.io.savemat, LINKS | {"note": "roof"}), "a MATLAB file"),
        (pickle.dumps(pd.DataFrame(LINKS)), "a Python pickle"),
        (json.dumps(RECORDS), "JSON"),
        (json.dumps(LINKS, indent=2), "JSON"),
        (json.dumps({"version": 2, "links": RECORDS}), "JSON"),
        (json.dumps(dict(zip("abcd", RECORDS, strict=True))), "JSON"),
        (json.dumps(list(zip(*LINKS.values(), strict=True))), "JSON"),
        ("\n".join(map(json.dumps, RECORDS)), "JSON Lines"),
        (pd.DataFrame(LINKS).to_xml(parser="etree"), "XML"),
    ],
    ids=range(13),
)
def test_gains_in_another_format_are_read_after_the_advised_conversion(write, content, name):
    message = refusal("gains", write(content, "gains.bin"))
    assert f"it is {name}" in message
    frame = advised_frame(message, list(LINKS))
    csv_path = re.search(r"`\.to_csv\('(.*?)', index=False\)`", message)[1]
    frame.to_csv(csv_path, index=False)
    for converted in frame, csv_path:
        assert READERS["gains"](converted).gains == pytest.approx([1e-7, 1e-8, 1e-9, 1e-6, 0])


def test_a_matrix_of_gains_is_read_after_the_advised_conversion(write):
    message = refusal("gains", write(saved(np.save, [[0, -70], [-80, 0]]), "gains.npy"))
    trace = READERS["gains"](advised_frame(message, [0, 1], then=".stack"))
    assert trace.series(1, 0, np.array([0])).of(0) == pytest.approx([1e-8])


@pytest.mark.parametrize(
    "text",
    [
        "0.0 1 2 8.0 9 2\n0.0 7 8 4.0 7 12\n",
        "#3D\n0.0 1 2 0 8.0 9 2 0\n0.0 7 8 0 4.0 7 12 0\n",
        "".join(
            f"now=+{t}e+09ns node={node} pos={x}:{y}:0 vel=1:0:0\n"
            for t, node, x, y in [(0, 0, 1, 2), (0, 1, 7, 8), (4, 1, 7, 12), (8, 0, 9, 2)]
        ),
    ],
    ids=["BonnMotion", "BonnMotion in 3D", "ns-3"],
)
def test_movements_are_read_after_the_advised_conversion(write, text):
    tracks = READERS["positions"](advised_frame(refusal("positions", write(text))))
    assert tracks.at(2, np.arange(2)).positions_m == pytest.approx([3 + 2j, 7 + 10j])


def test_a_settings_file_is_named_by_its_suffix(write):
    assert "it is YAML" in refusal("positions", write("- id: a\n  x: 1\n", "nodes.yaml"))


def test_json_that_is_cut_short_is_named(write):
    assert "JSON that is cut short" in refusal("positions", write(json.dumps(RECORDS)[:-9]))


@pytest.mark.parametrize(
    "text",
    ['{"site": "lab"}\nx,y\n1,2\n', "[Trace]\nx,y\n1,2\n", "<x> <y>\n1 2\n", "PAR1,x\n5,1\n"],
)
def test_a_table_that_starts_like_another_format_is_read(write, text):
    assert READERS["table"](write(text)).cells["x"] == ["1"]
