"""The Erlang distribution: `shape` exponential phases in a row, each with the mean `scale`."""

from dataclasses import replace

from tisvep.distributions import gamma
from tisvep.distributions.definition import TIME, Key

_WHOLE = Key(False, "a whole number from 1; for any other, use gamma", lambda it: it >= 1 and it % 1 == 0)

DISTRIBUTION = replace(
    gamma.DISTRIBUTION,
    name="erlang",
    parameters={"shape": _WHOLE, "scale": TIME},
    spellings={("mean", "shape"): gamma.from_mean},
)
