"""The public names of the file readers, for users' text, tables and interference samples."""

from d2dcell_io import FileError, Table, read_samples, read_table, read_text

__all__ = ["FileError", "Table", "read_samples", "read_table", "read_text"]
