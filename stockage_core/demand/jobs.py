"""Which issues were for planned jobs. They were known beforehand, and say nothing of a line's rate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stockage_core.arrays import Flags, Floats, Ints, compiled
from stockage_core.history import History

EARLY_DAYS, LATE_DAYS = 7, 30  # how long before and after its date a job may be issued
_KITTED_DAYS, _KITTED_SLACK = 30, 0.2  # or how early it may be drawn whole, to within this share


def without_jobs(history: History, line: Ints, day: Ints, quantity: Floats) -> tuple[History, Floats]:
    """The history less what was issued for these jobs, which are in order of date; and what is left of each job.

    A job takes the issues near its date that could be its own, largest first: those of that very day, of at
    least half its quantity, or of more than twice the line's usual issue. It then takes the others, if they come to far
    more than the line uses in such a time.
    """
    units, left = history.quantity.copy(), quantity.astype(np.float64)
    offsets, issued, line, day = (np.array(each, np.int64) for each in (history.offsets, history.day, line, day))
    watched = np.array(history.start_day, np.int64), int(history.as_of_day)
    _match(offsets, issued, *watched, line, day, units, left)
    return replace(history, quantity=units).only(units > 1e-9), left


@compiled
def _match(
    offsets: Ints, day: Ints, start: Ints, today: int, line: Ints, job_day: Ints, units: Floats, left: Floats
) -> None:
    for job in range(len(line)):
        issues, date, whole = slice(offsets[line[job]], offsets[line[job] + 1]), job_day[job], left[job]
        after, own = day[issues] - date, units[issues]
        near = (after >= -EARLY_DAYS) & (after <= LATE_DAYS)
        others = own[~near & (own > 0)]
        usual = np.exp(np.log(others).mean()) if len(others) else 0.0  # a geometric mean, which other jobs move little
        large = own > 2 * usual
        alike = large & (np.abs(own - whole) <= _KITTED_SLACK * whole)  # if several are, they were for earlier jobs
        kitted = alike & (alike.sum() == 1) & (after >= -_KITTED_DAYS) & (after < 0)
        left[job] -= _take(own, kitted | (near & (large | (own >= whole / 2) | (after == 0))), whole)

        days = max(min(today - date, LATE_DAYS) + EARLY_DAYS + 1, 0)
        expected = others.sum() * days / max(today - start[line[job]] + 1 - days, 1)
        beyond = own[near].sum() - expected
        if beyond > 3 * np.sqrt(expected * usual) + 2 * usual:
            left[job] -= _take(own, near, min(beyond, left[job]))


@compiled
def _take(units: Floats, allowed: Flags, most: float) -> float:
    """From the allowed issues, largest first. Returns how much."""
    left = most
    while left > 1e-9 and (units * allowed).sum() > 0:
        largest = (units * allowed).argmax()
        taken = min(units[largest], left)
        units[largest], left = units[largest] - taken, left - taken
    return most - left
