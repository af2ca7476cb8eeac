"""The one error a planner is meant to read."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class RefusedError(Exception):
    """Input or settings that cannot be used. The command line prints it and exits with status 2."""

    def __init__(self, source: object, place: str | None, cause: str, cure: str) -> None:
        # All four go to the base class so that the error survives pickling from a worker.
        super().__init__(str(source), place, cause, cure)
        self.source, self.place, self.cause, self.cure = str(source), place, cause, cure

    def __str__(self) -> str:
        where = f"{self.source}, {self.place}" if self.place else self.source
        return f"{where}: {self.cause.rstrip('.')}. {self.cure}"


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that a mistyped one most resembles, whatever its case."""
    spelled = {name.lower(): name for name in known}
    matches = get_close_matches(word.lower(), spelled, n=1, cutoff=0.5)
    return spelled[matches[0]] if matches else None


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot drive a terminal."""
    return "".join(char if char.isprintable() or char in "\n\u00a0" else repr(char)[1:-1] for char in text)
