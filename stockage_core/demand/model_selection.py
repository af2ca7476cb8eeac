"""Fit every family to the months of each group of lines, all groups at once, and say which fits best."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import special

from stockage_core.arrays import Floats, Ints
from stockage_core.demand.families import FAMILIES, GEOMETRIC_POISSON, HURDLE, NEGATIVE_BINOMIAL, Family
from stockage_core.demand.months import monthly_units
from stockage_core.history import History

_BINS = 12
_LEAST_SPREAD = 1e-3
_SEARCH_STEPS = 13  # then a parabola through the last three points
_LEAST_EXPECTED = 5.0  # months in a bin of the chi-square test
_MOST_UNITS = 1e9  # in a month; beyond it, differences of log-gamma functions have lost their digits

SELECTION = pl.Schema(
    {
        "distribution": pl.String(),
        "negative_binomial_vmr": pl.Float64(),
        "geometric_poisson_batch": pl.Float64(),  # mean units in a batch
        "hurdle_active_share": pl.Float64(),  # of months, over the lines compared
        "hurdle_size_spread": pl.Float64(),
        "lines_compared": pl.Int64(),
        **{f"{family.name}_score": pl.Float64() for family in FAMILIES},  # 0 for the best; higher is worse
        "misfit": pl.Float64(),  # months that the chosen family puts in the wrong bin, over months with demand
        "fit_p_value": pl.Float64(),
        "bin_from": pl.List(pl.Float64),  # a bin runs up to the next one's start
        "observed_months": pl.List(pl.Float64),
        **{f"{family.name}_months": pl.List(pl.Float64) for family in FAMILIES},
    }
)


class _Tally(NamedTuple):
    """One element for each distinct monthly total of each line, zero included."""

    line: Ints
    units: Floats
    months: Floats


def compare_families(history: History, first_month: Ints, months: Ints, group: Ints) -> pl.DataFrame:
    """One SELECTION row per group. Groups are numbered from 0 with none empty; each line has an issue in its months.

    The score is −2·ln(likelihood), plus 2 for each parameter fitted to a line and ln(months) for one the class shares.
    """
    tally = _tally(history, first_month, months)
    mean = np.bincount(tally.line, tally.units * tally.months) / months
    active = np.bincount(tally.line, (tally.units > 0) * tally.months) / months
    owner, lines, all_months = group[tally.line], np.bincount(group), np.bincount(group, months)
    cells = tally.units, mean[tally.line], active[tally.line]
    largest = np.zeros(len(lines))
    np.maximum.at(largest, owner, tally.units)
    edges = _bin_edges(largest)
    observed = np.zeros(edges.shape)
    np.add.at(observed, (owner, (tally.units[:, None] >= edges[owner, 1:]).sum(1)), tally.months)

    def fit(family: Family) -> tuple[Floats, Floats, Floats]:
        def deviance(log_spread: Floats) -> Floats:
            log_chances = family.log_chance(*cells, np.exp(log_spread)[owner])
            return -2.0 * np.bincount(owner, tally.months * log_chances)

        log_spread: Floats = np.zeros(len(lines))
        if family.class_parameters:
            most = np.full(len(lines), 100.0) if family is HURDLE else 20 * largest
            log_spread = _least(deviance, np.full(len(lines), np.log(_LEAST_SPREAD)), np.log(most))
        penalty = 2 * family.line_parameters * lines + family.class_parameters * np.log(all_months)
        spread = np.exp(log_spread)
        at_least = np.zeros((len(lines), _BINS + 1))
        at_least[:, 0] = all_months
        for place in range(1, _BINS):
            tail = family.tail(edges[group, place], mean, active, spread[group])
            at_least[:, place] = np.bincount(group, months * tail)
        return spread, deviance(log_spread) + penalty, np.maximum(-np.diff(at_least), 0)

    spreads, scores, fitted = (np.array(part) for part in zip(*map(fit, FAMILIES), strict=True))
    best = scores.argmin(0)
    chosen = fitted[best, np.arange(len(lines))]
    parameters = np.array([family.line_parameters + family.class_parameters for family in FAMILIES])[best]
    columns = {
        "distribution": np.array([family.name for family in FAMILIES])[best],
        "negative_binomial_vmr": 1 + spreads[FAMILIES.index(NEGATIVE_BINOMIAL)],
        "geometric_poisson_batch": 1 + spreads[FAMILIES.index(GEOMETRIC_POISSON)] / 2,
        "hurdle_active_share": 1 - observed[:, 0] / all_months,
        "hurdle_size_spread": spreads[FAMILIES.index(HURDLE)],
        "lines_compared": lines,
        **{f"{family.name}_score": score for family, score in zip(FAMILIES, scores - scores.min(0), strict=True)},
        "misfit": np.abs(observed - chosen).sum(1) / 2 / observed[:, 1:].sum(1),
        "fit_p_value": _chi_square_p_value(observed, chosen, parameters),
        "bin_from": edges,
        "observed_months": observed,
        **{f"{family.name}_months": counts for family, counts in zip(FAMILIES, fitted, strict=True)},
    }
    return pl.DataFrame(columns).cast(SELECTION).with_columns(pl.col("fit_p_value").fill_nan(None))


def _tally(history: History, first_month: Ints, months: Ints) -> _Tally:
    line, units = monthly_units(history, first_month, months)
    units = np.clip(np.rint(units), 1, _MOST_UNITS)  # the families count whole units, and a month with demand has one
    keys, counts = np.unique(line * (int(_MOST_UNITS) + 1) + units.astype(np.int64), return_counts=True)
    empty = months - np.bincount(line, minlength=len(months))
    idle = np.flatnonzero(empty)
    busy, totals = np.divmod(keys, int(_MOST_UNITS) + 1)
    return _Tally(
        np.concatenate([idle, busy]),
        np.concatenate([np.zeros(len(idle)), totals]),
        np.concatenate([empty[idle], counts]).astype(np.float64),
    )


def _bin_edges(largest: Floats) -> Floats:
    """0, then steps that grow evenly in ratio from 1 toward the largest month, and by at least a unit each."""
    places = np.arange(_BINS - 1)
    edges = np.maximum(np.rint(largest[:, None] ** (places / (_BINS - 1))), places + 1)
    return np.column_stack([np.zeros(len(largest)), edges])


def _least(cost: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where each element of `cost` is least: golden-section search, all elements in step."""
    golden = (3 - np.sqrt(5)) / 2
    best = low + golden * (high - low)
    at_best = cost(best)
    at_low, at_high = np.full_like(low, np.nan), np.full_like(low, np.nan)
    for _ in range(_SEARCH_STEPS):
        trial = low + high - best
        at_trial = cost(trial)
        better = at_trial < at_best
        loser, at_loser = np.where(better, best, trial), np.where(better, at_best, at_trial)
        best, at_best = np.where(better, trial, best), np.where(better, at_trial, at_best)
        below = loser < best
        low, at_low = np.where(below, loser, low), np.where(below, at_loser, at_low)
        high, at_high = np.where(below, high, loser), np.where(below, at_high, at_loser)
    left, right = (best - low) * (at_high - at_best), (high - best) * (at_low - at_best)
    with np.errstate(divide="ignore", invalid="ignore"):
        step = ((high - best) * right - (best - low) * left) / (2 * (left + right))
    return np.asarray(np.where(np.isfinite(step), best + step, best))


def _chi_square_p_value(observed: Floats, expected: Floats, parameters: Ints) -> Floats:
    """Pearson's test, with the thin bins pooled; NaN where too few bins are left to test anything."""
    thin = expected < _LEAST_EXPECTED
    pooled_observed, pooled_expected = (observed * thin).sum(1), (expected * thin).sum(1)
    statistic = np.where(thin, 0, (observed - expected) ** 2 / np.maximum(expected, 1)).sum(1)
    statistic += (pooled_observed - pooled_expected) ** 2 / np.maximum(pooled_expected, 1)
    freedom = (~thin).sum(1) + (pooled_expected >= 1) - 1 - parameters
    return np.where(freedom > 0, special.chdtrc(np.maximum(freedom, 1), statistic), np.nan)
