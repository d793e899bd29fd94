"""The distinct rates and weights of a net's firings: few, however many the firings are."""

from dataclasses import dataclass

import numpy as np

from tisvep.analysis.kernels import slices
from tisvep.analysis.models.expressions.program import Array, LookUp, evaluate
from tisvep.analysis.models.expressions.tree import Node, apply, places_in
from tisvep.analysis.models.markov.graph import Indices, by_group
from tisvep.analysis.models.markov.inflows import narrow_rows
from tisvep.analysis.models.nets.exploration import Firings, Reachability
from tisvep.analysis.models.nets.net import Immediate, Net, Transition, pace
from tisvep.analysis.models.nets.numbering import Numbering
from tisvep.analysis.samples import Floats
from tisvep.errors import InputError


@dataclass(frozen=True)
class RateTable:
    """A row for each transition and each count of the places that its rate depends on."""

    net: Net
    size: int
    _parts: list[tuple[Transition, Node, Array]]  # With a marking for each of its rows.

    def evaluate(self, look_up: LookUp) -> Floats:
        """A column for each set of parameter values."""
        blocks = [evaluate(tree, look_up, tokens[:, :, np.newaxis]) for _, tree, tokens in self._parts]
        table = np.empty((self.size, max((it.shape[-1] for it in blocks if it.ndim), default=1)))
        start = 0
        for block, (_, _, tokens) in zip(blocks, self._parts, strict=True):
            table[start : start + tokens.shape[1]] = block
            start += tokens.shape[1]
        for row, column in np.argwhere(~(np.isfinite(table) & (table >= 0)))[:1]:
            raise self._refusal(row, table[row, column])
        return table

    def _refusal(self, row: int, value: float) -> InputError:
        transition, marking = [(it, marking) for it, _, tokens in self._parts for marking in tokens.T][row]
        what, rule = "rate", "a rate must be finite and not negative, and a mean above zero"
        if isinstance(transition.timing, Immediate):
            what, rule = "weight", "it must be finite and not negative"
        return transition.error(f"has the {what} {value:g} in {self.net.describe(marking.tolist())}; {rule}")


def tabulate(net: Net, found: Reachability, firings: Firings) -> tuple[RateTable, Indices]:
    """The table, and the row of each firing."""
    count, packing = len(net.transitions), found.packing
    trees: list[Node] = [apply("*", pace(it), it.busy) for it in net.transitions]
    masks = np.array([packing.mask(places_in(tree)) for tree in trees])
    varies = np.asarray(masks.any(axis=1))
    # At first a constant rate has the row of its transition, and the others are numbered after those.
    rows, distinct = firings.transition.astype(np.uint16), Numbering(packing.words + 1)
    examples = np.full(count, -1)  # A firing for each row.
    for start, end in slices(len(rows), 1 << 18):
        fired = firings.transition[start:end]
        for number in np.flatnonzero(
            (np.bincount(fired, minlength=count) > 0) & (examples[:count] < 0) & ~varies
        ):
            examples[number] = start + np.argmax(fired == number)
        if varies.any() and len(own := start + np.flatnonzero(varies[fired])):
            fired = firings.transition[own]
            keys = np.column_stack([fired, found.packed[firings.marking[own]] & masks[fired]])
            numbers, new = distinct.find(keys)
            examples = np.append(examples, own[new])
            rows = rows.astype(narrow_rows(len(examples)), copy=False)
            rows[own] = count + numbers
    used = np.flatnonzero(examples >= 0)
    order, starts = by_group(firings.transition[examples[used]], count)
    final = np.zeros(len(examples), rows.dtype)
    final[used[order]] = np.arange(len(used))
    for start, end in slices(len(rows)):
        rows[start:end] = final.take(rows[start:end])
    markings = np.split(firings.marking[examples[used[order]]], starts[1:-1])
    parts = [
        (transition, tree, found.tokens[:, own])
        for transition, tree, own in zip(net.transitions, trees, markings, strict=True)
        if len(own)
    ]
    return RateTable(net, len(used), parts), rows
