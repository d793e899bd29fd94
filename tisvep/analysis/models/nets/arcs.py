"""The arcs of a net as tables for kernels."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from tisvep.analysis.kernels import kernel
from tisvep.analysis.models.expressions.code import Assembler, Code, run, value_of
from tisvep.analysis.models.expressions.program import Array
from tisvep.analysis.models.nets.net import MOST_TOKENS, Net
from tisvep.errors import InputError

# An arc that depends on the marking is: its row, its sign or 0 for an inhibitor, and the entry of its tokens.
_WIDTH = 3


class Arcs(NamedTuple):
    """A transition has a row for each place that it may change, from its start to the next one's."""

    starts: Array
    places: Array
    changes: Array  # What a firing adds. Where arcs vary, `weigh` works it out.
    fixed: Array  # The part of that which does not vary.
    varying_starts: Array
    varying: Array


def tabulate_arcs(net: Net, assembler: Assembler) -> Arcs:
    places: list[int] = []
    changes: list[int] = []
    varying: list[int] = []
    starts, varying_starts = [0], [0]
    for transition in net.transitions:
        fixed: Counter[int] = Counter()
        others = []
        for sign, arcs in ((-1, transition.inputs), (1, transition.outputs), (0, transition.inhibitors)):
            for place, tree in arcs:
                count = assembler.constant(tree)
                if count is not None and 0 <= count <= MOST_TOKENS and not count % 1:
                    fixed[place] += sign * int(count)
                else:
                    others.append((place, sign, assembler.add(tree)))
        own = sorted({place for place, change in fixed.items() if change} | {it[0] for it in others})
        for place, sign, entry in others:
            varying += (len(places) + own.index(place), sign, entry)
        places += own
        changes += (fixed[place] for place in own)
        starts.append(len(places))
        varying_starts.append(len(varying))
    return Arcs(
        np.array(starts, np.uint32),
        np.array(places, np.uint32),
        np.array(changes, np.int64),
        np.array(changes, np.int64),
        np.array(varying_starts, np.int64),
        np.array(varying, np.int64),
    )


@kernel
def weigh(arcs: Arcs, code: Code, transition: int, marking: Array) -> bool:
    """Sets its changes for this marking. If it returns False, `arc_error` says why."""
    for row in range(arcs.starts[transition], arcs.starts[transition + 1]):
        arcs.changes[row] = arcs.fixed[row]
    for at in range(arcs.varying_starts[transition], arcs.varying_starts[transition + 1], _WIDTH):
        count = run(code, arcs.varying[at + 2], marking)
        if not _is_whole(count):
            return False
        arcs.changes[arcs.varying[at]] += arcs.varying[at + 1] * math.floor(count + 0.5)
    return True


@kernel
def _is_whole(count: float) -> bool:
    # Times are kept in hours, so 1 min / 10 s may come out a hair under 6.
    return 0 <= count < MOST_TOKENS + 0.5 and abs(count - math.floor(count + 0.5)) <= 1e-14 * count


def arc_error(net: Net, arcs: Arcs, code: Code, transition: int, marking: Array) -> InputError:
    own = arcs.varying[arcs.varying_starts[transition] : arcs.varying_starts[transition + 1]]
    counts = ((row, value_of(code, entry, marking)) for row, _, entry in own.reshape(-1, _WIDTH).tolist())
    row, count = next(it for it in counts if not _is_whole(it[1]))
    return net.transitions[transition].error(
        f"has an arc of {count:g} tokens at '{net.places[arcs.places[row]]}' in "
        f"{net.describe(marking.tolist())}; it must be a whole number from 0 to {MOST_TOKENS:,}"
    )


def overflow_error(net: Net, marking: Array) -> InputError:
    return net.error(f"the net seems unbounded: it reaches {net.describe(marking.tolist())}")
