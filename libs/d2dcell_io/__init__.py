"""Users' files as people really save them: text, tables and interference samples."""

from d2dcell_io.samples import read_samples
from d2dcell_io.tables.table import Table
from d2dcell_io.tables.wanted import read_table
from d2dcell_io.text import FileError, read_text

__all__ = ["FileError", "Table", "read_samples", "read_table", "read_text"]
