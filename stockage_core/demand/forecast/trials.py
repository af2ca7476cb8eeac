"""Trials of the forecast on the user's own past: what was known of a line at an earlier date, and what followed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from stockage_core.arrays import Flags, Floats, Ints
from stockage_core.demand.forecast.evidence import Evidence, gather
from stockage_core.demand.forecast.peers import Norms, Peers, Traits
from stockage_core.demand.forecast.periods import Periods
from stockage_core.history import History

_HORIZON_DAYS = 182  # about as long as levels stand before they are computed again
_LOOK_BACK_DAYS = 913
_DATES = 5
_ISSUING_LINES, _SILENT_LINES = 5000, 1500  # ample for three dozen figures
_SAMPLED_LUMPS = 6


@dataclass(frozen=True)
class Outcome:
    years: Floats
    lumps: Floats
    units: Floats
    late_years: Floats  # the second half of the time
    late_units: Floats
    halves: Floats  # two rows: the mean size of the earlier lumps and of the later ones
    samples: Floats  # a row for each of a few lumps
    period_days: Floats
    weight: Floats


_Arrays = TypeVar("_Arrays", Evidence, Peers, Outcome)


class Trials(NamedTuple):
    evidence: Evidence
    peers: Peers
    outcome: Outcome

    def take(self, rows: Flags) -> Trials:
        return Trials(_take(self.evidence, rows), _take(self.peers, rows), _take(self.outcome, rows))


def horizon_days(history: History) -> int:
    """How far each trial looks ahead; 0 where the history is too short for any."""
    days = min(_HORIZON_DAYS, _days(history) // 3)
    return days if days >= 7 else 0


def hold_trials(lines: pl.DataFrame, history: History, traits: Traits, periods: Periods, norms: Norms) -> Trials:
    """The dates slide with the as-of day and the lines are picked by hash, so that results move little overnight."""
    horizon = horizon_days(history)
    latest = history.as_of_day - horizon
    earliest = max(latest - _LOOK_BACK_DAYS, history.as_of_day - 0.75 * _days(history))
    overlap = min((latest - earliest) / (_DATES - 1) / horizon, 1.0)  # days scored twice are no more evidence
    weight = _sample(lines["item_hash"].fill_null(0).to_numpy(), history.counts > 0)
    chosen = weight > 0
    lumps = _by_day(history.take(chosen))
    # A line known only through a later issue would have been invisible then, and scoring it would flatter silence.
    listed = (lines["on_hand"].is_not_null() | lines["implied"].fill_null(False)).to_numpy()[chosen]
    parts = []
    for day in np.linspace(earliest, latest, _DATES).astype(int).tolist():
        evidence = gather(replace(history, as_of_day=day), periods)
        peers = Norms.fit(traits, evidence).level_with(norms).peers(traits, evidence)
        outcome = _outcome(lumps, day, horizon, periods.take(chosen), weight[chosen] * overlap)
        trials = Trials(_take(evidence, chosen), _take(peers, chosen), outcome)
        visible = (trials.evidence.years > 0) & (listed | (trials.evidence.count > 0))
        parts.append(trials.take(visible & (outcome.years > 0)))
    return Trials(*(_join(column) for column in zip(*parts, strict=True)))


def _days(history: History) -> int:
    """A declared start long before the first issue gives nothing to learn from."""
    return history.as_of_day - int(history.day.min()) + 1


def _sample(item_hash: Ints, issuing: Flags) -> Floats:
    """How much each line counts: 0 for most of a large fleet, and more than 1 where one silent line stands for many."""
    order = np.argsort(item_hash, kind="stable")
    busy, silent = order[issuing[order]], order[~issuing[order]]
    weight = np.zeros(len(order))
    weight[busy[:_ISSUING_LINES]] = 1
    weight[silent[:_SILENT_LINES]] = max(len(silent) / _SILENT_LINES, 1) / max(len(busy) / _ISSUING_LINES, 1)
    return weight


def _by_day(history: History) -> History:
    """The same history with one issue for each lump."""
    line = history.line
    starts = np.ones(len(line), bool)
    starts[1:] = (line[1:] != line[:-1]) | (history.day[1:] != history.day[:-1])
    offsets = np.concatenate([[0], np.cumsum(starts)])
    quantity = np.bincount(offsets[1:] - 1, history.quantity).astype(np.float64)
    return replace(history, offsets=offsets[history.offsets], day=history.day[starts], quantity=quantity)


def _outcome(lumps: History, day: int, horizon: int, periods: Periods, weight: Floats) -> Outcome:
    middle_day, last_day = day + horizon // 2, day + horizon
    first, end = _next_lump(lumps, day), _next_lump(lumps, last_day)
    half, running = (first + end) // 2, np.concatenate([[0], np.cumsum(lumps.quantity)])
    halves = [
        (running[stop] - running[start]) / np.maximum(stop - start, 1) for start, stop in ((first, half), (half, end))
    ]
    picks = first + ((np.arange(_SAMPLED_LUMPS)[:, None] + 0.5) / _SAMPLED_LUMPS * (end - first)).astype(np.intp)
    return Outcome(
        years=periods.years_after(day, last_day),
        lumps=(end - first).astype(np.float64),
        units=lumps.units_between(day, last_day),
        late_years=periods.years_after(middle_day, last_day),
        late_units=lumps.units_between(middle_day, last_day),
        halves=np.array(halves),
        samples=lumps.quantity[np.minimum(picks, len(lumps.day) - 1)],
        period_days=periods.days,
        weight=weight,
    )


def _next_lump(lumps: History, day: int) -> Ints:
    """For each line, the index of its first lump after the day."""
    known = np.concatenate([[0], np.cumsum(lumps.day <= day)])[lumps.offsets]
    return np.asarray(lumps.offsets[:-1] + np.diff(known))


def _take(arrays: _Arrays, rows: Flags) -> _Arrays:
    return type(arrays)(*(getattr(arrays, each.name)[..., rows] for each in fields(arrays)))


def _join(parts: Sequence[_Arrays]) -> _Arrays:
    names = [each.name for each in fields(parts[0])]
    return type(parts[0])(*(np.concatenate([getattr(part, name) for part in parts], -1) for name in names))
