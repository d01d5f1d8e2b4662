"""The one reader of tables: it finds their layout, their columns and their values."""
