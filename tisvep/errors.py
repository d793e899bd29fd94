"""The errors that reach a user as a message and an exit status, never as a traceback."""

import difflib
from collections.abc import Iterable


class TisvepError(Exception):
    """The input was sound, but the work could not be done."""

    exit_status = 1
    _as_raised: str | None = None

    def reword(self, message: str) -> None:
        """For a Python caller. A command still tells what was raised."""
        if message != str(self):
            self._as_raised, self.args = self.for_command(), (message,)

    def for_command(self) -> str:
        return self._as_raised or str(self)


class InputError(TisvepError):
    """A file, flag or name that the user gave is wrong."""

    exit_status = 2


def nearest(word: str, known: Iterable[str]) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[matches[0]] if matches else None


def hint(word: str, known: Iterable[str]) -> str:
    """End a complaint about an unknown name with the likely one, or else with all of them."""
    names = list(known)
    if match := nearest(word, names):
        return f"did you mean '{match}'?"
    return f"choose from: {', '.join(names)}" if names else "there are none"
