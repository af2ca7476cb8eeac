"""Meet a budget by raising the capital charge (p. 107), and fill rates by finding the shortage cost each implies."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from stockage_core.arrays import Floats
from stockage_core.errors import RefusedError
from stockage_core.planning.status import HAS_LEVELS, SERVED
from stockage_core.planning.targets.multipliers import BUDGET, Multipliers
from stockage_core.planning.targets.search import search
from stockage_core.settings import Settings

_LEAST_BUDGET_USED = 0.98
# A fill rate is met when units short are from this share of what it allows up to all of it.
_LEAST_SHORTAGE_USED = 0.90
# The share that a search aims for, which leaves room for drift; and where it goes by estimates, for their error too.
_AIM, _ESTIMATED_AIM = (0.945, 0.98), (0.945, 0.96)
_ESTIMATED_SEARCHES, _ROUNDS = 3, 5
_TOTALS = ["value", "demand", "short"]
_SHORTAGE_COSTS = (math.log(1e-6), math.log(1e12))
_CHARGES = (0.0, math.log(1e9))

Measure = Callable[[Multipliers], pl.DataFrame]


def has_targets(settings: Settings) -> bool:
    return settings.policy.budget is not None or bool(_fill_targets(settings))


def totals(state: pl.DataFrame, weight: pl.Series | float = 1.0) -> pl.DataFrame:
    """Stock control value, demand and units short, by `fill_group`.

    They are whole millionths, so that adding shards in any order gives the same sums.
    """
    figures = {
        "value": pl.col("unit_price") * pl.col("stock_control_level"),
        "demand": pl.col("annual_demand") * SERVED,
        "short": pl.col("expected_short_per_year") * SERVED,
    }
    whole = [
        (figure * pl.col("weight") * 1e6).round().cast(pl.Int128).sum().alias(name) for name, figure in figures.items()
    ]
    return state.lazy().with_columns(weight=weight).filter(HAS_LEVELS).group_by("fill_group").agg(whole).collect()


def meet_targets(
    measure: Measure, settings: Settings, last: Mapping[str, Any] | None, estimate: Measure | None = None
) -> tuple[Multipliers, dict[str, Any]]:
    """Multipliers that meet the targets, and a record of them for the manifest and the next night.

    `measure` gives the `totals` at any multipliers, and `estimate` gives them roughly and cheaply. Last night's stand
    for as long as they still meet the targets. Where the last search could not reach a band, its result (`when_met`)
    widens the band until the next search.
    """
    last, budget, measured = last or {}, settings.policy.budget, _remembered(measure)
    targets, last_rates = _fill_targets(settings), last.get("fill_rates", {})
    met = {name: rate.get("when_met") for name, rate in last_rates.items() if rate["target"] == targets.get(name)}
    met[BUDGET] = last.get("when_met") if last.get("budget") == budget else None
    costs = {name: last_rates.get(name, {}).get("shortage_cost", 50.0) for name in targets}
    found = Multipliers(last.get("capital_charge", 0.0) if budget else 0.0, costs)

    def meet(measure: Measure, start: Multipliers, aim: tuple[float, float]) -> Multipliers:
        searched: set[str] = set()
        for _ in range(_ROUNDS):  # a charge on a depot makes its bases wait, which can unsettle their fill rate
            filled = _meet_fill_rates(measure, start, targets, met, aim, searched)
            if budget is None or (filled == start and BUDGET in searched):
                return filled
            least = min(_LEAST_BUDGET_USED * budget, 0.995 * (met[BUDGET] or budget))
            start, searched = _meet_budget(measure, filled, settings, least), searched | {BUDGET}
        return start

    if estimate:
        found = _by_estimates(partial(meet, aim=_ESTIMATED_AIM), measured, _afresh(estimate), found, bool(last))
    found = meet(measured, found, _AIM)
    value, shares = _value(measured(found)), _short_shares(measured(found))
    met |= {name: value if name == BUDGET else 1 - shares[name] for name in found.moved}
    rates = {
        name: {
            "target": targets[name],
            "shortage_cost": found.shortage_costs[name],
            "fill_rate": 1 - short,
            "when_met": met.get(name),
        }
        for name, short in shares.items()
    }
    record = {"budget": budget, "capital_charge": found.capital_charge, "stock_control_value": value}
    return found, record | {"when_met": met[BUDGET], "fill_rates": rates}


def _remembered(measure: Measure) -> Measure:
    trials: dict[str, pl.DataFrame] = {}

    def measured(tried: Multipliers) -> pl.DataFrame:
        if repr(tried) not in trials:
            trials[repr(tried)] = measure(tried)
        return trials[repr(tried)]

    return measured


def _afresh(estimate: Measure) -> Measure:
    """An estimate computes every line, so it is the same whichever targets have `moved`."""
    estimated = _remembered(estimate)
    return lambda tried: estimated(replace(tried, moved=frozenset()))


def _by_estimates(
    meet: Callable[[Measure, Multipliers], Multipliers],
    measure: Measure,
    estimate: Measure,
    found: Multipliers,
    likely: bool,
) -> Multipliers:
    """Search the estimates, scaled to agree with the latest true measure, until that moves nothing.

    A start that is `likely` to stand is measured first.
    """

    def scaled(tried: Multipliers) -> pl.DataFrame:
        if tried == found:
            return measure(found)
        parts = {"true": measure(found), "at": estimate(found), "now": estimate(tried)}
        sums = pl.concat(each.with_columns(part=pl.lit(name)) for name, each in parts.items()).group_by("fill_group")
        figures = ({part: pl.col(name).filter(part=part).sum().cast(pl.Float64) for part in parts} for name in _TOTALS)
        # A group that the sample lacks is taken not to move.
        return sums.agg(
            (each["true"] * (each["now"] / each["at"]).fill_nan(1).clip(0, 1e6)).cast(pl.Int128) for each in figures
        )

    with suppress(RefusedError):  # only the true measure can refuse a target
        found = found if likely else meet(estimate, found)
        for _ in range(_ESTIMATED_SEARCHES):
            found, before = meet(scaled, found), found
            if found == before:
                break
    return found


def _fill_targets(settings: Settings) -> dict[str, float]:
    targets = {"policy": settings.policy.fill_rate}
    for kind, sections in reversed(settings.overrides.items()):
        targets |= {f"{kind}.{name}": section.fill_rate for name, section in sections.items()}
    return {name: target for name, target in targets.items() if target is not None}


def _value(found: pl.DataFrame) -> float:
    return sum(found["value"].to_list(), 0) / 1e6


def _short_shares(found: pl.DataFrame) -> dict[str, float]:
    groups = found.drop_nulls("fill_group").group_by("fill_group").agg(pl.col("short", "demand").sum())
    return {name: short / demand for name, short, demand in groups.sort("fill_group").iter_rows() if demand}


def _meet_fill_rates(
    measure: Measure,
    found: Multipliers,
    targets: Mapping[str, float],
    met: Mapping[str, Any],
    aim: tuple[float, float],
    searched: set[str],
) -> Multipliers:
    """`searched` has the groups that are as near their band as they can be, and gains those that are searched now."""

    def missed(name: str, short: float) -> bool:
        least = 0 if name in searched else _LEAST_SHORTAGE_USED * (1 - max(targets[name], met.get(name) or 0))
        return not least <= short <= 1 - targets[name]

    def at(points: Floats) -> Multipliers:
        # Rounded, so that the cost at which a search starts is known again after its logarithm.
        tried = {name: float(f"{math.exp(point):.12g}") for name, point in zip(names, points, strict=True)}
        return replace(found, shortage_costs={**found.shortage_costs, **tried}, moved=found.moved | set(names))

    def shares_at(points: Floats) -> list[float]:
        return [_short_shares(measure(at(points))).get(name, 0.0) for name in names]

    # A depot's demand depends on its bases' lots, so meeting their target can unsettle its own.
    while names := [name for name, short in _short_shares(measure(found)).items() if missed(name, short)]:
        start = [math.log(found.shortage_costs[name]) for name in names]
        bands = [(aim[0] * (1 - targets[name]), aim[1] * (1 - targets[name])) for name in names]
        searched.update(names)
        points = search(shares_at, start, _SHORTAGE_COSTS, bands, slope=-0.8)[1]
        for name, point, short in zip(names, points, shares_at(points), strict=True):
            if short > 1 - targets[name] and point == _SHORTAGE_COSTS[1]:
                cause = f"a fill rate of {targets[name]:.2%} cannot be reached; the most is {1 - short:.2%}"
                cure = "Lower the target, or lift the maximum levels and item shortage costs that hold it down."
                raise RefusedError("settings", f"{name}.fill_rate", cause, cure)
        found = at(points)
    return found


def _meet_budget(measure: Measure, found: Multipliers, settings: Settings, least: float) -> Multipliers:
    budget, holding = settings.policy.budget or 0.0, settings.costs.holding_rate

    def fits(tried: Multipliers, least: float) -> bool:
        return least * (tried.capital_charge > 0) <= _value(measure(tried)) <= budget

    def charged(points: Floats) -> Multipliers:
        return replace(found, capital_charge=holding * math.expm1(points[0]), moved=found.moved | {BUDGET})

    def value_at(points: Floats) -> list[float]:
        # With no charge the budget does not bind, however little of it is used.
        return [0.99 * budget if points[0] == 0 and fits(charged(points), 0) else _value(measure(charged(points)))]

    if fits(found, least):
        return found
    # Aimed inside the band, so that ordinary drift does not leave it the next night.
    start = [math.log1p(found.capital_charge / holding)]
    rich, lean = map(charged, search(value_at, start, _CHARGES, [(0.985 * budget, 0.995 * budget)], slope=-0.4))
    if not fits(lean, 0):
        raise _too_small(measure, lean, settings)
    if fits(lean, _LEAST_BUDGET_USED * budget) or rich == lean:
        return lean

    def blend(points: Floats) -> Multipliers:
        return replace(lean, blend=(rich.capital_charge, 1 - float(points[0])))

    band = _LEAST_BUDGET_USED * budget, budget
    return blend(search(lambda points: [_value(measure(blend(points)))], [0.5], (0.0, 1.0), [band], slope=-0.1)[1])


def _too_small(measure: Measure, leanest: Multipliers, settings: Settings) -> RefusedError:
    budget, least = settings.policy.budget or 0.0, math.ceil(_value(measure(leanest)))
    if leanest.charge_all or not _short_shares(measure(leanest)):
        cause = f"a budget of {budget:,.0f} cannot be met: the smallest levels allowed are worth {least:,}"
        cure = (
            f"Raise it to {least:,} or more, or lower the minimum levels, minimum orders, packs, fill floors and locks."
        )
        return RefusedError("settings", "policy.budget", cause, cure)
    within = _meet_budget(measure, replace(leanest, capital_charge=0.0, charge_all=True), settings, 0.0)
    reached = ", ".join(f"{1 - short:.2%} ({name})" for name, short in _short_shares(measure(within)).items())
    cause = f"the fill rates asked for need {least:,}, and a budget of {budget:,.0f} gives {reached}"
    return RefusedError("settings", "policy.budget", cause, "Raise the budget, or lower or remove fill_rate.")
