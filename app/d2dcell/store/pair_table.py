"""An immutable table with a row for each pair, in a structured array.

A whole slot's reports replace the table's one block, with no work for each pair. A single report
must not cost a copy of that block, in memory or in the database, so it is kept beside the block
until the next large change absorbs it.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .packing import pack, unpack

Rows = NDArray[Any]

_MAIN_BLOCK = "*"  # its key among the blocks, which cannot be a pair's name
_LARGE_SHARE = 1 / 16  # a change to more of the table than this rewrites the main block


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of some pairs, in the order of their names."""

    pairs: tuple[str, ...]
    rows: Rows

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.pairs, count()))

    def to_bytes(self) -> bytes:
        return pack({"pairs": self.pairs, "rows": self.rows})

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Block":
        values = unpack(packed)
        return cls(tuple(values["pairs"]), values["rows"])


@dataclass(frozen=True, eq=False)
class PairTable:
    """Every row has the same type.

    Attributes:
        blocks: The main block, and under its own name each pair whose row has arrived since.
        pairs: The pairs that have a row.
    """

    blocks: Mapping[str, Block] = field(default_factory=dict)
    pairs: frozenset[str] = frozenset()

    @classmethod
    def of_blocks(cls, blocks: Mapping[str, Block]) -> "PairTable":
        return cls(blocks, frozenset(chain.from_iterable(b.pairs for b in blocks.values())))

    def rows_of(self, pairs: Sequence[str], blank: Rows) -> Rows:
        """A row for each of these pairs. One that has none gets `blank`, an array of one row."""
        if len(pairs) == 1:
            return self._row_of(pairs[0], blank)
        if not self.pairs:
            return blank.repeat(len(pairs))
        merged = self._merged
        if merged.pairs == pairs:
            return merged.rows
        if self.pairs.issuperset(pairs):
            return merged.rows.take(list(map(merged.index.__getitem__, pairs)))
        return _joined([merged.rows, blank]).take([merged.index.get(pair, -1) for pair in pairs])

    def with_rows(self, pairs: Sequence[str], rows: Rows) -> "PairTable":
        """The table with the rows of these distinct pairs added or replaced."""
        if not pairs:
            return self
        all_pairs = self.pairs if self.pairs.issuperset(pairs) else self.pairs.union(pairs)
        if len(pairs) == 1 or len(pairs) < _LARGE_SHARE * len(all_pairs):
            blocks = dict(self.blocks)
            for row, pair in enumerate(pairs):
                blocks[pair] = Block((pair,), rows[row : row + 1])
            return PairTable(blocks, all_pairs)
        new = Block(tuple(pairs), rows)
        oldest_first = [new] if len(pairs) == len(all_pairs) else [self._merged, new]
        return PairTable({_MAIN_BLOCK: _merge(oldest_first, all_pairs)}, all_pairs)

    def only(self, pairs: Collection[str]) -> "PairTable":
        """The table without the rows of any other pair."""
        kept = self.pairs.intersection(pairs)
        if len(kept) == len(self.pairs):
            return self
        if not kept:
            return PairTable()
        return PairTable({_MAIN_BLOCK: _merge([self._merged], kept)}, kept)

    @cached_property
    def _merged(self) -> Block:
        if len(self.blocks) == 1:
            return next(iter(self.blocks.values()))
        main_first = sorted(self.blocks, key=lambda name: name != _MAIN_BLOCK)
        return _merge([self.blocks[name] for name in main_first], self.pairs)

    def _row_of(self, pair: str, blank: Rows) -> Rows:
        if pair not in self.pairs:
            return blank
        block = self.blocks.get(pair) or self.blocks[_MAIN_BLOCK]
        row = block.pairs.index(pair) if len(block.pairs) == 1 else block.index[pair]
        return block.rows[row : row + 1]


def _merge(oldest_first: Sequence[Block], pairs: Collection[str]) -> Block:
    """One block with the newest row of each of these pairs."""
    newest = dict(zip(chain.from_iterable(block.pairs for block in oldest_first), count()))
    names = tuple(sorted(pairs))
    rows = _joined([block.rows for block in oldest_first])
    return Block(names, rows.take(list(map(newest.__getitem__, names))))


def _joined(arrays: Sequence[Rows]) -> Rows:
    """`np.concatenate` would compare the structured types field by field, for every array."""
    return np.frombuffer(b"".join([rows.tobytes() for rows in arrays]), arrays[0].dtype)
