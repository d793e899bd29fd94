"""A marking as a few whole numbers, with the same number of bits for each place."""

from collections.abc import Iterable

import numpy as np

from tisvep.analysis.kernels import slices
from tisvep.analysis.models.expressions.program import Array

_BITS = 63


class Packing:
    """It has room for at least `tokens` in each place, and for more if that costs nothing."""

    def __init__(self, places: int, tokens: int) -> None:
        self.words = -(-places // (_BITS // max(tokens.bit_length(), 1)))
        self.places_a_word = -(-places // self.words)
        self.bits = min(_BITS // self.places_a_word, 32)
        self.most = (1 << self.bits) - 1
        self.word_of, position = np.divmod(np.arange(places), self.places_a_word)
        self.shift_of = position * self.bits

    def pack(self, tokens: Array) -> Array:
        """From a column for each marking to a row for each."""
        packed = np.zeros((tokens.shape[1], self.words), np.int64)
        for position in range(self.places_a_word):
            counts = tokens[position :: self.places_a_word].T.astype(np.int64)
            packed[:, : counts.shape[1]] |= counts << position * self.bits
        return packed

    def unpack(self, packed: Array) -> Array:
        """The reverse, in the narrowest type that holds the tokens."""
        tokens = np.empty((len(self.word_of), len(packed)), np.uint8)
        for start, end in slices(len(packed), (1 << 17) // len(tokens) + 1):
            counts = packed[start:end].T[self.word_of] >> self.shift_of[:, np.newaxis] & self.most
            tokens = tokens.astype(
                np.promote_types(tokens.dtype, np.min_scalar_type(counts.max())), copy=False
            )
            tokens[:, start:end] = counts
        return tokens

    def mask(self, places: Iterable[int]) -> list[int]:
        """Has the bits of these places."""
        words = [0] * self.words
        for place in places:
            words[self.word_of[place]] |= self.most << int(self.shift_of[place])
        return words
