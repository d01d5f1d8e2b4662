"""Readers for users' text, tables, arrays and interference samples, as people really save them."""

from d2dcell_io.messages import FileError
from d2dcell_io.samples import read_samples
from d2dcell_io.tables.reader import read_table
from d2dcell_io.tables.table import Table
from d2dcell_io.text import read_text

__all__ = ["FileError", "Table", "read_samples", "read_table", "read_text"]
