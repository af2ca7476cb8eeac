"""What every method is given and what it gives back: one array element per line."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import NamedTuple, Self

import numpy as np

from stockage_core.arrays import Flags, Floats, Ints

NO_LIMIT = 1e15
HIGHEST_FLOOR = 0.999999  # no finite stock fills everything


@dataclass(frozen=True)
class PerLine:
    """Arrays of one length."""

    def take(self, rows: Ints | Flags) -> Self:
        return type(self)(**{each.name: getattr(self, each.name)[rows] for each in fields(self)})

    def differs(self, other: Self) -> Flags:
        """The lines in which any figure does, by more than rounding."""
        same = [np.isclose(own, vars(other)[name], rtol=1e-9, atol=0) for name, own in vars(self).items()]
        return np.asarray(~np.all(same, axis=0))

    def __post_init__(self) -> None:
        """An array that is left out is all 0."""
        lines = len(getattr(self, fields(self)[0].name))
        for name, given in vars(self).items():
            if not len(given):
                object.__setattr__(self, name, np.zeros(lines, given.dtype))


def _no_figures() -> Floats:
    return np.zeros(0)


def _no_flags() -> Flags:
    return np.zeros(0, bool)


@dataclass(frozen=True)
class Terms(PerLine):
    """Demand and costs. All are finite but `years_left`, which is infinite where the programme has no end."""

    annual_demand: Floats
    vmr: Floats
    unit_price: Floats
    pipeline_years: Floats
    pipeline_years_sd: Floats
    reorder_cost: Floats
    shortage_cost: Floats
    holding_rate: Floats  # charged on operating stock
    keeping_rate: Floats  # charged on the reorder point, which is still there when the programme ends
    capital_rate: Floats
    years_left: Floats
    # A budget's capital charge: a yearly rate on the whole of R + Q, which is what the budget caps.
    level_charge: Floats = field(default_factory=_no_figures)
    # A floor on the line's own expected fill rate; 0 where there is none.
    min_fill_rate: Floats = field(default_factory=_no_figures)
    # Where set, `shortage_cost` is for each request that is not wholly filled, rather than for each unit.
    per_request: Flags = field(default_factory=_no_flags)
    # The rest are for `optimal` alone. The wait at a supplier is on top of the pipeline time.
    waiting_cost: Floats = field(default_factory=_no_figures)  # of a unit owed for a year
    wait_years: Floats = field(default_factory=_no_figures)
    wait_years_sd: Floats = field(default_factory=_no_figures)
    longest_wait_years: Floats = field(default_factory=_no_figures)  # the supplier's own pipeline time

    @property
    def max_short_share(self) -> Floats:
        """The share of units that the floor lets run short, less a margin for rounding; 1 where there is no floor."""
        floor = np.asarray(self.min_fill_rate, np.float64)
        return np.where(floor > 0, 1 - np.minimum(floor, HIGHEST_FLOOR) - 1e-12, 1.0)


@dataclass(frozen=True)
class Limits(PerLine):
    """Whole numbers that never contradict each other, so that (min_point, min_quantity) is always allowed.

    Allowed levels have R ≥ min_point, Q a multiple of `step` from min_quantity to max_quantity, and R + Q ≤ max_level.
    Both bounds on Q are multiples of `step`, or NO_LIMIT.
    """

    step: Ints
    min_quantity: Ints
    max_quantity: Ints
    min_point: Ints
    max_level: Ints
    optional: Flags = field(default_factory=_no_flags)  # R = −1 with Q = 1, which is no stock at all, is allowed too

    @classmethod
    def none(cls, lines: int) -> Limits:
        ones = np.ones(lines, np.int64)
        return cls(ones, ones.copy(), ones * int(NO_LIMIT), ones * 0, ones * int(NO_LIMIT))


class Levels(NamedTuple):
    reorder_point: Ints
    order_quantity: Ints


class Frontier(NamedTuple):
    """By line and step, from lean levels to full ones: their real yearly cost, and the wait of a unit asked for."""

    reorder_point: Floats
    order_quantity: Floats
    annual_cost: Floats
    wait_years: Floats
    wait_years_sd: Floats


class Outlook(NamedTuple):
    """What a year at given levels is expected to bring."""

    orders_per_year: Floats
    short_per_year: Floats  # in units
    annual_cost: Floats
    charged_short_per_year: Floats  # what the shortage cost is paid on: requests where it is for a request, else units
