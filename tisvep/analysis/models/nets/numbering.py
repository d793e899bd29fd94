"""Gives each distinct row of whole numbers a number of its own, in the order in which they come."""

import numpy as np

from tisvep.analysis.kernels import either_way, expect, slices
from tisvep.analysis.models.expressions.program import Array
from tisvep.analysis.models.markov.graph import Indices

# A word is stirred in halves, by odd numbers of 31 bits, so that no product overflows.
_HALF, _STIR_LOW, _STIR_HIGH, _SPREAD = 2**32 - 1, 0x7FEB352D, 0x5BD1E995, 0x61C88647
_AT_ONCE = 256
_SECONDS_A_WORD = 1e-6  # Interpreted.


class Numbering:
    """A hash table. Rows are compared in full, so no two are ever taken for one."""

    def __init__(self, width: int) -> None:
        self.count = 0
        self._rows = np.empty((0, width), np.int64)
        self._table = np.empty(0, np.int32)

    @property
    def rows(self) -> Array:
        return self._rows[: self.count]

    def find(self, rows: Array) -> tuple[Indices, Indices]:
        """The number of each row, and the positions of those that were new."""
        if self.count + len(rows) > len(self._rows):
            known, size = self.rows, 1 << (2 * (self.count + len(rows))).bit_length()
            self.count, self._table = 0, np.full(size, -1, np.int32)
            self._rows = np.empty((size // 2, known.shape[1]), np.int64)
            self._find(known)
        return self._find(rows)

    def _find(self, rows: Array) -> tuple[Indices, Indices]:
        expect(rows.size * _SECONDS_A_WORD)
        numbers, new = np.empty((2, len(rows)), np.int32)
        before, width, shift = self.count, rows.shape[1], 33 - len(self._table).bit_length()
        arrays = self._table, self._rows.ravel(), rows.ravel(), numbers, new
        for start, end in slices(len(rows), (1 << 20) // width):
            self.count = _find(*arrays, width, shift, before, self.count, start, end)
        return numbers, new[: self.count - before]


@either_way
def _find(
    table: Array,
    known: Array,
    rows: Array,
    numbers: Array,
    new: Array,
    width: int,
    shift: int,
    before: int,
    count: int,
    start: int,
    end: int,
) -> int:
    for first in range(start, end, _AT_ONCE):
        last = min(first + _AT_ONCE, end)
        for row in range(first, last):
            mixed = 0
            for at in range(row * width, (row + 1) * width):
                mixed = (mixed ^ rows[at] & _HALF) * _STIR_LOW ^ (rows[at] >> 32) * _STIR_HIGH
                mixed = (mixed ^ mixed >> 29) & _HALF
            numbers[row] = (mixed * _SPREAD & _HALF) >> shift
        # With no branch to wait for, the processor fetches many slots at once. `new` is only room here.
        for row in range(first, last):
            new[row] = table[numbers[row]]
        for row in range(first, last):
            new[row] = known[max(new[row], 0) * width] & 1
        for row in range(first, last):
            slot, word = numbers[row], 0
            while word < width:
                if table[slot] < 0:
                    for word in range(width):
                        known[count * width + word] = rows[row * width + word]
                    table[slot], new[count - before] = count, row
                    count += 1
                    break
                if known[table[slot] * width + word] == rows[row * width + word]:
                    word += 1
                else:
                    slot, word = (slot + 1) & (len(table) - 1), 0
            numbers[row] = table[slot]
    return count
