"""One line as the kernels see it, and its scratch table."""

from __future__ import annotations

from typing import NamedTuple

# Rows of the table. Each curve is followed by its running sum.
COST, SHORT, OWED, LUMP_SHORT = 0, 2, 4, 6  # the last is filled only where shortages are charged by the request
VISITS, SIZE, CHANCE, LUMP, BEFORE, DURING, SURGE, PLACE, SPARE, MOMENT = range(8, 18)
ROWS = 18


class Line(NamedTuple):
    """The kernel reads these from a row of a record array."""

    annual_demand: float
    vmr: float
    pipeline_days: float  # with the wait at its supplier
    pipeline_days_sd: float
    wait_days: float
    longest_wait_days: float
    reorder_cost: float
    shortage_cost: float
    waiting_cost: float  # of a unit owed for a year
    induced_cost: float  # the part of that which only steers its levels
    optional: float  # 1 where the line may be left unstocked
    per_request: float  # 1 where the shortage cost is for a lump, 0 where it is for a unit
    max_short_share: float  # of units, under a floor on the fill rate; else 1
    holding_cost: float  # of a unit for a year
    leftover_cost: float  # a year's share of writing off a unit at the programme's end
    level_cost: float  # a budget's yearly charge on a unit of R + Q
    mean_size: float  # a numpy record has a `size` of its own
    size_spread: float
    size_tail: float
    usual_size: float
    usual_share: float
    rate_variance: float
    spacing_days: float
    surge_variance: float
    idle_chance: float
