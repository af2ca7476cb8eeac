"""Progress on standard error: shown on a terminal, silent in a log."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

_Step = TypeVar("_Step")


@cache
def _display() -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)


@contextmanager
def working(description: str, total: int | None = None) -> Iterator[int | None]:
    """Show a line while the block runs. Blocks may nest."""
    if not sys.stderr.isatty():
        yield None
        return
    display = _display()
    task = display.add_task(description, total=total)
    display.start()
    try:
        yield task
    finally:
        display.remove_task(task)
        if not display.tasks:
            display.stop()


def counted(steps: Sequence[_Step], description: str) -> Iterable[_Step]:
    """Go through the steps behind a progress bar."""
    with working(description, len(steps)) as task:
        for step in steps:
            yield step
            if task is not None:
                from rich.progress import TaskID

                _display().advance(TaskID(task))
