"""The one reader of tables: where they lie in a text, their columns, and their values."""
