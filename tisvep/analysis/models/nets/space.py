"""A net's Markov chain, built once and solved for any rates and weights."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tisvep.analysis.models.expressions.program import Array, LookUp, evaluate
from tisvep.analysis.models.expressions.tree import Node, Operation, is_reward, names_in, walk
from tisvep.analysis.models.markov.graph import Flags, MarkovChain, Unsolved
from tisvep.analysis.models.markov.inflows import Inflows
from tisvep.analysis.models.markov.regenerative import TRUE_STATE, Regenerative
from tisvep.analysis.models.markov.stationary import Stationary
from tisvep.analysis.models.nets.exploration import Forbidden, explore
from tisvep.analysis.models.nets.net import Net
from tisvep.analysis.models.nets.rates import tabulate
from tisvep.analysis.models.nets.timers import find_timers
from tisvep.analysis.models.nets.vanishing import Shortcuts
from tisvep.analysis.models.steady import Steady
from tisvep.analysis.samples import Floats
from tisvep.errors import InputError

_NUMBERS_AT_ONCE = 4_000_000


class NoSteadyState(InputError):
    """The net stops, or its long run depends on chance. What it does until then can still be solved."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(f"{cause}. {cure}, or ask for the time before that, with --at or --first-failure")
        self.cause = cause


@dataclass(frozen=True)
class LongRun:
    steady: Steady | None  # None for a net with no `up`.
    rewards: dict[Node, Floats]  # Each P{...} and E{...} of the measures.


class StateSpace:
    """`look_up` gives one number for each name here. In the methods it may give arrays of one length."""

    def __init__(self, net: Net, look_up: LookUp, most_states: int) -> None:
        self.net, self._timers, clash = net, find_timers(net), None
        if self._timers:
            net = self._timers.net
            clash = Forbidden(self._timers.clash, partial(self._timers.clash_error, look_up=look_up))
        found = explore(net, look_up, most_states, clash)
        self._table, rows = tabulate(net, found, found.firings)
        self._idle, _ = tabulate(net, found, found.idle)
        # A wrong rate is a likelier cause than any of the faults that it would lead to.
        self.changes(look_up)
        self._shortcuts = Shortcuts(net, found, rows, self._table.size)
        self.states, self.markings = self._shortcuts.inflows.size, len(found.vanishing)
        # A column for each state.
        self.tokens = (
            found.tokens.compress(~found.vanishing, axis=1) if found.vanishing.any() else found.tokens
        )
        if self._timers:
            self.states = int(np.count_nonzero(self.tokens[-1] == TRUE_STATE))

    def changes(self, look_up: LookUp) -> Flags:
        """The rates, by row, that are zero and were not when this was built, or the reverse.

        This is the state space for those columns in which there is none.
        """
        stopped, started = self._table.evaluate(look_up) == 0, self._idle.evaluate(look_up) > 0
        width = max(stopped.shape[1], started.shape[1])
        return np.concatenate([np.broadcast_to(it, (len(it), width)) for it in (stopped, started)])

    def chain(self, look_up: LookUp) -> MarkovChain:
        """A net with no `up` is taken as up until it stops."""
        if self._timers:
            name = self._timers.stages[0].transition.name
            raise Unsolved(
                f"'{name}' has a time that is not exponential, with which only the long run is solved; "
                "use `tisvep model simulate`"
            )
        rates, chances = self._shortcuts.rates(self._table.evaluate(look_up))
        inflows, initial = self._shortcuts.inflows, np.zeros(self.states)
        initial[self._shortcuts.starts] = chances[:, 0]
        up = evaluate(self.net.up, look_up, self.tokens) if self.net.up else inflows.degrees()[1]
        return MarkovChain(
            inflows.graph(), rates[inflows.rows, 0], initial, np.broadcast_to(up > 0, self.states)
        )

    @property
    def load(self) -> int:
        """How many numbers one solution holds at a time, which is also a measure of its cost."""
        return self._shortcuts.load + self._recurrent[1].load

    def forget(self) -> None:
        if "_recurrent" in vars(self):
            self._recurrent[1].forget()

    def long_run(self, look_up: LookUp) -> LongRun:
        rewards = [it for measure in self.net.measures.values() for it in walk(measure.tree) if is_reward(it)]
        trees = [
            *rewards,
            *([self.net.up] if self.net.up else []),
            *(self._timers.trees if self._timers else []),
        ]
        table = self._table.evaluate(look_up)
        values = {name: look_up(name) for tree in trees for name in names_in(tree)}
        width = max([table.shape[1], *(np.size(value) for value in values.values())])
        table = np.broadcast_to(table, (len(table), width))
        step = max(_NUMBERS_AT_ONCE // self.load, 1)
        pieces = []
        for part in (slice(start, start + step) for start in range(0, width, step)):
            own = {name: value[part] if np.size(value) > 1 else value for name, value in values.items()}
            pieces.append(self._solve(table[:, part], rewards, own.__getitem__))
        results = [np.concatenate(it).squeeze() for it in zip(*pieces, strict=True)]
        steady = Steady(*results[len(rewards) :]) if self.net.up else None
        return LongRun(steady, dict(zip(rewards, results, strict=False)))

    def _solve(self, table: Floats, rewards: list[Node], look_up: LookUp) -> list[Floats]:
        tokens, stationary = self._recurrent
        rates, _ = self._shortcuts.rates(table)
        try:
            if isinstance(stationary, Regenerative):
                columns = [self._with_timers(stationary, rates, n, look_up) for n in range(rates.shape[1])]
                passed = np.stack(columns, axis=1)
                shares = passed * stationary.true_states[:, np.newaxis]
            else:
                shares = passed = stationary.solve(rates)
        except Unsolved as error:
            raise Unsolved(f"{self.net.where}: {error}") from None

        def in_states(tree: Node) -> Floats:
            return evaluate(tree, look_up, tokens[:, :, np.newaxis])

        with np.errstate(all="ignore"):
            results = [
                (shares * in_states(it.operands[0])).sum(0) for it in rewards if isinstance(it, Operation)
            ]
        if self.net.up:
            up = in_states(self.net.up) > 0
            up = np.broadcast_to(up, np.broadcast_shapes(up.shape, (len(shares), 1)))
            failures = stationary.inflows.flow(passed, rates, up)
            results += [(shares * up).sum(0), (shares * ~up).sum(0), failures]
        return results

    def _with_timers(self, solver: Regenerative, rates: Floats, column: int, look_up: LookUp) -> Floats:
        timers, tokens = self._timers, self._recurrent[0]
        assert timers

        def own(name: str) -> Floats:
            values = np.ravel(look_up(name))
            return np.asarray(values[column % len(values)])

        return solver.solve(
            rates[:, column], lambda stage, states: timers.laws(stage, tokens[:, states], own)
        )

    @cached_property
    def _recurrent(self) -> tuple[Array, Stationary | Regenerative]:
        tokens, inflows = self._last_class()
        return tokens, Regenerative(inflows, *tokens[-2:]) if self._timers else Stationary(inflows)

    def _last_class(self) -> tuple[Array, Inflows]:
        """The markings of the one class that the net ends up in, and the firings among them."""
        # Most nets can always get back to their start, which is far sooner seen than the classes are.
        start, *others = self._shortcuts.starts
        inflows = self._shortcuts.inflows
        if inflows.size > 1 and not others and inflows.all_reach(start):
            return self.tokens, inflows
        graph = inflows.graph()
        labels, closed = graph.classes()
        for state in closed[np.bincount(labels)[labels[closed]] == 1][:1]:
            raise NoSteadyState(
                f"{self.net.where}: a deadlock: {self._describe(state)} is reached and never left",
                "Add a way out of it",
            )
        if len(closed) > 1:
            raise NoSteadyState(
                f"{self.net.where}: there are {len(closed):,} closed classes, so the long run depends on "
                f"chance: {self._describe(closed[0])} and {self._describe(closed[1])} are both reached, and "
                "neither leads to the other",
                "Add a way between them",
            )
        if (states := labels == labels[closed[0]]).all():
            return self.tokens, inflows
        graph, edges = graph.within(states)
        return self.tokens.compress(states, axis=1), Inflows.of(graph, inflows.rows[edges])

    def _describe(self, state: int) -> str:
        return self.net.describe(self.tokens[: len(self.net.places), state].tolist())
