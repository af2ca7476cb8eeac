"""The errors that a planner is meant to read: refusals, and faults of the system."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Iterable
from difflib import get_close_matches
from signal import SIGINT, Signals

_FREE_SPACE = " Free some space: store.keep_runs limits the results, and TMPDIR moves the temporary folder."
_CURES: dict[int | None, str] = {
    errno.ENOSPC: _FREE_SPACE,
    errno.EDQUOT: _FREE_SPACE,
    errno.EFBIG: " Raise the limit on a file's size (ulimit -f), or use a file system that allows larger ones.",
}
NO_ROOM = tuple(_CURES)


class RefusedError(Exception):
    """Input or settings that cannot be used. The command line prints it and exits with status 2."""

    def __init__(self, source: object, place: str | None, cause: str, cure: str) -> None:
        # All four go to the base class so that the error survives pickling from a worker.
        super().__init__(str(source), place, cause, cure)
        self.source, self.place, self.cause, self.cure = str(source), place, cause, cure

    def __str__(self) -> str:
        where = f"{self.source}, {self.place}" if self.place else self.source
        return f"{where}: {self.cause.rstrip('.')}. {self.cure}"


class Stopped(KeyboardInterrupt):
    """By a signal other than Ctrl-C's."""

    def __init__(self, signal: int) -> None:
        super().__init__(signal)
        self.signal = signal


def _signal_behind(error: BaseException) -> int | None:
    """Prefect's own error for SIGTERM has a `signal` too."""
    return getattr(error, "signal", SIGINT if isinstance(error, KeyboardInterrupt) else None)


def system_fault(error: BaseException) -> OSError | None:
    """The fault behind an error. polars gives only its number, in a sentence; XlsxWriter wraps it."""
    if not isinstance(error, RefusedError) and (code := re.search(r"\(os error (\d+)\)", str(error))):
        number = int(code[1])
        return OSError(0, str(error), None, number) if os.name == "nt" else OSError(number, os.strerror(number))
    return next((each for each in (error, *error.args) if isinstance(each, OSError)), None)


def exit_status(error: BaseException) -> int:
    if signal := _signal_behind(error):
        return 128 + signal
    return 2 if isinstance(error, RefusedError) else 1


def is_expected(error: BaseException) -> bool:
    """Bad input or a fault of the system, for which a traceback would be no help."""
    return isinstance(error, RefusedError) or system_fault(error) is not None


def plain_words(error: BaseException) -> str:
    if isinstance(error, RefusedError):
        return str(error)
    if signal := _signal_behind(error):
        return f"it was stopped by {'Ctrl-C' if signal == SIGINT else Signals(signal).name}. The stored runs are whole."
    if (fault := system_fault(error)) is None:
        return f"{type(error).__name__}: {error}".removesuffix(": ")
    return f"{fault}.{_CURES.get(fault.errno, '')} The stored runs are whole."


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that a mistyped one most resembles, whatever its case."""
    spelled = {name.lower(): name for name in known}
    matches = get_close_matches(word.lower(), spelled, n=1, cutoff=0.5)
    return spelled[matches[0]] if matches else None


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot drive a terminal."""
    return "".join(char if char.isprintable() or char in "\n\u00a0" else repr(char)[1:-1] for char in text)
