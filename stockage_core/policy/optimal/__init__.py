"""The levels with the least long-run cost when demand comes in lumps at an uncertain rate. See docs/optimal.md."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from stockage_core.arrays import DAYS_PER_YEAR, Floats, compiled, in_parallel
from stockage_core.demand.lump_shape import SHAPE
from stockage_core.policy.optimal.compiling import source_digest
from stockage_core.policy.optimal.cost import annual_cost, average
from stockage_core.policy.optimal.curves import ROWS, SHORT, Line, tabulate
from stockage_core.policy.optimal.lumps import MAX_SIZES
from stockage_core.policy.optimal.search import Bounds, Problem, cheapest
from stockage_core.policy.terms import Levels, Limits, Outlook, PerLine, Terms

__all__ = ["Lumps", "outlook", "plan"]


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

    @classmethod
    def negative_binomial(cls, lines: int) -> Lumps:
        return cls(*(np.zeros(lines) for _ in fields(cls)))


def plan(lumps: Lumps, terms: Terms, limits: Limits) -> tuple[Levels, Outlook]:
    """The cheapest levels within the limits, and what they are expected to bring."""
    bounds = [limits.step, limits.min_quantity, limits.max_quantity, limits.min_point, limits.max_level]
    result = _solve(lumps, terms, np.array(bounds, np.float64), search=True)
    return Levels(result[0].astype(np.int64), result[1].astype(np.int64)), Outlook(*result[2:])


def outlook(lumps: Lumps, terms: Terms, levels: Levels) -> Outlook:
    """What any levels are expected to bring. A quantity below 1 orders as 1 does, with R one lower."""
    quantity = np.maximum(levels.order_quantity, 1)
    point = levels.reorder_point + levels.order_quantity - quantity
    return Outlook(*_solve(lumps, terms, np.array([point, quantity], np.float64), search=False)[2:])


def _solve(lumps: Lumps, terms: Terms, wanted: Floats, search: bool) -> Floats:
    columns = [  # in the order of Line
        terms.annual_demand,
        terms.vmr,
        terms.pipeline_years * DAYS_PER_YEAR,
        terms.pipeline_years_sd * DAYS_PER_YEAR,
        terms.reorder_cost,
        terms.shortage_cost,
        np.maximum(terms.holding_rate * terms.unit_price, 1e-12),
        np.maximum(terms.keeping_rate - terms.holding_rate, 0) * terms.unit_price,
        terms.level_charge * terms.unit_price,
        *(getattr(lumps, field.name) for field in fields(lumps)),
    ]
    result = np.empty((5, len(terms.annual_demand)))

    def work(start: int, stop: int) -> None:
        figures = np.stack([column[start:stop] for column in columns], axis=1, dtype=np.float64)
        if not np.isfinite(figures).all():  # the kernel turns them into indices, which it does not check
            raise ValueError("the optimal method was given a figure that is not finite")
        asked, answers = wanted[:, start:stop].T.copy(), np.empty((stop - start, 5))
        _solve_lines(figures, asked, search, SHAPE, np.zeros((ROWS, MAX_SIZES + 8)), answers)
        result[:, start:stop] = answers.T

    in_parallel(work, result.shape[1], chunk=2048)
    return result


def _kernel(digest: str) -> Callable[[Floats, Floats, bool, Floats, Floats, Floats], None]:
    @compiled
    def solve_lines(
        figures: Floats, wanted: Floats, search: bool, shape: Floats, table: Floats, answers: Floats
    ) -> None:
        """A row of `wanted` holds a line's Bounds when searching, else its R and Q."""
        len(digest)  # brings it into the closure
        for index in range(len(figures)):
            f, w = figures[index], wanted[index]
            line = Line(
                f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], f[8], f[9], f[10], f[11], f[12], f[13], f[14], f[15]
            )
            lattice = tabulate(line, shape, table)
            point, quantity = w[0], w[1]
            if search:
                _, point, quantity = cheapest(table, Problem(line, lattice, Bounds(w[0], w[1], w[2], w[3], w[4])))
            short_share, lumps = average(table, np.int64(SHORT), line, lattice, point, quantity)
            answers[index, 0], answers[index, 1] = point, quantity
            answers[index, 2] = lattice.lumps_per_year / lumps
            answers[index, 3] = line.annual_demand * min(short_share, 1.0)
            answers[index, 4] = annual_cost(table, line, lattice, point, quantity)

    return solve_lines


_solve_lines = _kernel(source_digest())
