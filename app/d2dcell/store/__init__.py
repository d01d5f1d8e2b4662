"""The database, which is the truth: SQL tables, their migrations, and cells kept in them."""

from .store import Session, Store

__all__ = ["Session", "Store"]
