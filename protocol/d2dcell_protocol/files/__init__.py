"""Users' files as people really save them: text, tables and interference samples."""

from d2dcell_protocol.files.samples import read_samples
from d2dcell_protocol.files.tables.table import Table
from d2dcell_protocol.files.tables.wanted import read_table
from d2dcell_protocol.files.text import FileError, read_text

__all__ = ["FileError", "Table", "read_samples", "read_table", "read_text"]
