"""How one piece of work is done, the same wherever that is."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from tisvep.errors import TisvepError


class _Failure(NamedTuple):
    """An error of ours, as something that can cross to another process."""

    kind: type[TisvepError]
    arguments: tuple[object, ...]
    attributes: dict[str, object]


_limiting = threading.Lock()
_limits = ExitStack()
_limited = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """BLAS adds in an order that depends on its threads, and the workers use the cores already.

    The limit holds for the whole process, so it is lifted only when no thread relies on it any more.
    """
    global _limited
    with _limiting:
        _limits.enter_context(threadpool_limits(1, "blas"))
        _limited += 1
    try:
        yield
    finally:
        with _limiting:
            _limited -= 1
            if not _limited:
                _limits.close()


def killed() -> TisvepError:
    return TisvepError(
        "a worker process was killed, most likely for lack of memory; use fewer cores, with taskset"
    )


def attempt(work: Callable[[Any], object], pieces: Iterable[object]) -> list[object] | _Failure:
    try:
        return [work(piece) for piece in pieces]
    except TisvepError as error:
        return _Failure(type(error), error.args, vars(error))


def gather(outcomes: Iterable[list[object] | _Failure]) -> list[Any]:
    results = []
    for outcome in outcomes:
        if isinstance(outcome, _Failure):
            # Some errors are made from other arguments than those that they keep.
            error = outcome.kind.__new__(outcome.kind)
            error.args, error.__dict__ = outcome.arguments, outcome.attributes
            raise error
        results += outcome
    return results


def lots(pieces: Sequence[object], workers: int) -> list[Sequence[object]]:
    """Several for each worker, since pieces take unequal times, but not a message for every small piece."""
    size = -(-len(pieces) // (8 * workers)) or 1
    return [pieces[start : start + size] for start in range(0, len(pieces), size)]
