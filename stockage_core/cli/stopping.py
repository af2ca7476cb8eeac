"""A command that a service manager, a time limit or a closed terminal stops tidies up as it does for Ctrl-C."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from stockage_core.errors import Stopped

_STOPS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]  # Windows lacks the second


@contextmanager
def stopping_tidily() -> Iterator[None]:
    """The process still ends by the signal, which systemd counts as a clean stop. One that nohup ignores stays so."""
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        # `timeout` signals the command and then its whole group, and the second must not cut the tidying short.
        received.append(number)
        if len(received) == 1:
            raise Stopped(number)

    handled = [each for each in _STOPS if signal.getsignal(each) == signal.SIG_DFL]
    for each in handled:
        signal.signal(each, stop)
    try:
        yield
    finally:
        for each in handled:
            signal.signal(each, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
