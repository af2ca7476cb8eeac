"""The levels with the least long-run cost when demand comes in lumps at an uncertain rate. See docs/optimal.md."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from stockage_core.arrays import DAYS_PER_YEAR, Floats, compiled
from stockage_core.demand.lump_shape import SHAPE
from stockage_core.policy.optimal.compiling import source_digest
from stockage_core.policy.optimal.cost import annual_cost, average
from stockage_core.policy.optimal.curves import tabulate
from stockage_core.policy.optimal.floor import cheapest_above_floor
from stockage_core.policy.optimal.line import LUMP_SHORT, ROWS, SHORT, Line
from stockage_core.policy.optimal.lumps import MAX_SIZES
from stockage_core.policy.optimal.quantiles import fill_quantiles
from stockage_core.policy.optimal.search import Bounds
from stockage_core.policy.optimal.supply import trace_frontier
from stockage_core.policy.terms import Frontier, Levels, Limits, Outlook, PerLine, Terms
from stockage_core.threads import in_parallel

__all__ = ["Lumps", "frontier", "outlook", "plan", "quantiles"]

_ANSWERS = len(Levels._fields + Outlook._fields)


@dataclass(frozen=True)
class Lumps(PerLine):
    """How a line's annual demand arrives. A lump is the total of a day on which anything is issued."""

    size: Floats  # the mean lump; 0 where demand is negative binomial with the VMR of the terms
    size_spread: Floats
    size_tail: Floats
    usual_size: Floats
    usual_share: Floats  # of lumps that are exactly the usual size
    rate_variance: Floats  # of the true rate, over the square of its estimate
    spacing_days: Floats  # at most one lump comes in a period this long
    surge_variance: Floats  # added to `rate_variance` with the chance SURGE_CHANCE
    idle_chance: Floats  # that the line is out of use; its annual demand is that in use, times 1 less this

    @classmethod
    def negative_binomial(cls, lines: int) -> Lumps:
        return cls(*(np.zeros(lines) for _ in fields(cls)))


def plan(lumps: Lumps, terms: Terms, limits: Limits) -> tuple[Levels, Outlook]:
    """The cheapest levels within the limits and any floor on the fill rate, and what they are expected to bring."""
    result = _solve(lumps, terms, _within_usual_lot(lumps, terms, limits), search=True)
    return Levels(*result[:2].astype(np.int64)), Outlook(*result[2:])


def frontier(lumps: Lumps, terms: Terms, limits: Limits, induced_cost: Floats, steps: int) -> Frontier:
    """What a line can offer those that it supplies, at an `induced_cost` and at each doubling of it."""
    terms = replace(terms, waiting_cost=terms.waiting_cost + induced_cost)
    limits = _within_usual_lot(lumps, terms, limits)
    result = _solve(lumps, terms, limits, search=True, induced_cost=induced_cost, steps=steps)
    return Frontier(*result.reshape(steps, len(Frontier._fields), len(induced_cost)).transpose(1, 2, 0))


def outlook(lumps: Lumps, terms: Terms, levels: Levels) -> Outlook:
    """What any levels are expected to bring. A quantity below 1 orders as 1 does, with R one lower."""
    quantity = np.maximum(levels.order_quantity, 1)
    point = levels.reorder_point + (levels.order_quantity - quantity)
    least = replace(Limits.none(len(point)), min_point=point, min_quantity=quantity)
    return Outlook(*_solve(lumps, terms, least, search=False)[2:])


def quantiles(lumps: Lumps, annual_demand: Floats, vmr: Floats, days: Floats, chances: Sequence[float]) -> Floats:
    """By line and chance, the least demand in so many days that is not exceeded with that chance."""
    given = vars(lumps) | {"mean_size": lumps.size, "annual_demand": annual_demand, "vmr": vmr, "pipeline_days": days}
    columns = dict.fromkeys(Line._fields, np.zeros(len(days))) | given
    found = np.empty((len(days), len(chances)))

    def work(start: int, stop: int) -> None:
        lines, table = _records(columns, Line._fields, slice(start, stop)), np.zeros((ROWS, MAX_SIZES + 8))
        _find_quantiles(lines, SHAPE, table, np.array(chances, np.float64), found[start:stop])

    in_parallel(work, len(days), chunk=2048)
    return found


def _within_usual_lot(lumps: Lumps, terms: Terms, limits: Limits) -> Limits:
    """Where a programme ends, Q may be no larger than if it did not.

    Only R is charged for what is left at the end. Stock moved from R into Q would dodge that, and still be left.
    """
    if not (ends := terms.keeping_rate > terms.holding_rate).any():
        return limits
    endless = replace(terms, keeping_rate=terms.holding_rate).take(ends)
    stocked, most = replace(limits, optional=np.zeros_like(ends)).take(ends), limits.max_quantity.copy()
    most[ends] = _solve(lumps.take(ends), endless, stocked, search=True)[1]
    return replace(limits, max_quantity=most)


def _solve(
    lumps: Lumps, terms: Terms, limits: Limits, search: bool, induced_cost: Floats | None = None, steps: int = 0
) -> Floats:
    """Rows of R, Q and the Outlook; or of so many `steps` of a Frontier.

    Without `search`, the levels are the least that the limits allow.
    """
    columns = vars(lumps) | {
        "mean_size": lumps.size,
        "annual_demand": terms.annual_demand,
        "vmr": terms.vmr,
        "pipeline_days": (terms.pipeline_years + terms.wait_years) * DAYS_PER_YEAR,
        "pipeline_days_sd": np.hypot(terms.pipeline_years_sd, terms.wait_years_sd) * DAYS_PER_YEAR,
        "wait_days": terms.wait_years * DAYS_PER_YEAR,
        "longest_wait_days": terms.longest_wait_years * DAYS_PER_YEAR,
        "waiting_cost": terms.waiting_cost,
        "induced_cost": np.zeros(len(terms.vmr)) if induced_cost is None else induced_cost,
        "optional": limits.optional,
        "reorder_cost": terms.reorder_cost,
        "shortage_cost": terms.shortage_cost,
        "per_request": terms.per_request,
        "max_short_share": terms.max_short_share,
        "holding_cost": np.maximum(terms.holding_rate * terms.unit_price, 1e-12),
        "leftover_cost": np.maximum(terms.keeping_rate - terms.holding_rate, 0) * terms.unit_price,
        "level_cost": terms.level_charge * terms.unit_price,
    }
    result = np.empty((steps * len(Frontier._fields) or _ANSWERS, len(terms.annual_demand)))

    def work(start: int, stop: int) -> None:
        rows, answers = slice(start, stop), np.empty((stop - start, len(result)))
        lines, bounds = _records(columns, Line._fields, rows), _records(vars(limits), Bounds._fields, rows)
        _solve_lines(lines, bounds, search, steps, SHAPE, np.zeros((ROWS, MAX_SIZES + 8)), answers)
        result[:, rows] = answers.T

    in_parallel(work, result.shape[1], chunk=2048)
    return result


def _records(columns: dict[str, Any], names: tuple[str, ...], rows: slice) -> Any:
    """Rows whose figures the kernel reads by name."""
    figures = np.stack([columns[name][rows] for name in names], axis=1, dtype=np.float64)
    if not np.isfinite(figures).all():  # the kernel turns them into indices, which it does not check
        raise ValueError("the optimal method was given a figure that is not finite")
    return figures.view([(name, np.float64) for name in names]).ravel().view(np.recarray)


def _kernel(digest: str) -> Callable[[Sequence[Line], Sequence[Bounds], bool, int, Floats, Floats, Floats], None]:
    @compiled
    def solve_lines(
        lines: Sequence[Line],
        limits: Sequence[Bounds],
        search: bool,
        steps: int,
        shape: Floats,
        table: Floats,
        answers: Floats,
    ) -> None:
        len(digest)  # brings it into the closure
        for index in range(len(lines)):
            line, own = lines[index], limits[index]
            lattice = tabulate(line, shape, table)
            point, quantity = own.min_point, own.min_quantity
            if search:
                bounds = Bounds(own.step, own.min_quantity, own.max_quantity, own.min_point, own.max_level)
                cost, point, quantity = cheapest_above_floor(table, line, lattice, bounds)
                # Even an unstocked line must buy its smallest order.
                if line.optional and annual_cost(table, line, lattice, -1.0, own.min_quantity) < cost * (1 + 1e-9):
                    point, quantity = -1.0, 1.0
                if steps:
                    trace_frontier(table, line, lattice, bounds, point, quantity, answers[index])
                    continue
            short_share, lumps = average(table, np.int64(SHORT), line, lattice, point, quantity)
            short = charged = line.annual_demand * min(short_share, 1.0)
            if line.per_request:
                short_share, _ = average(table, np.int64(LUMP_SHORT), line, lattice, point, quantity)
                charged = lattice.lumps_per_year * min(short_share, 1.0)
            cost = annual_cost(table, line, lattice, point, quantity)
            answers[index] = point, quantity, lattice.lumps_per_year / lumps, short, cost, charged

    return solve_lines


def _quantile_kernel(digest: str) -> Callable[[Sequence[Line], Floats, Floats, Floats, Floats], None]:
    @compiled
    def find_quantiles(lines: Sequence[Line], shape: Floats, table: Floats, chances: Floats, found: Floats) -> None:
        len(digest)
        for index in range(len(lines)):
            fill_quantiles(lines[index], shape, table, chances, found[index])

    return find_quantiles


_solve_lines, _find_quantiles = _kernel(source_digest()), _quantile_kernel(source_digest())
