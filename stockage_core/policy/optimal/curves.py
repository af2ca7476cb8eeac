"""One line's demand, reduced to what prices any levels: curves over stock position, and time spent at each position.

With D the demand in a pipeline time, D′ the demand in the pipeline time before a lump, and U the place of a unit within
its lump, position y leads to E[max(y − D, 0)] on hand, and a unit demanded is short with chance P(D′ + U > y).
A whole lump L is short with chance P(D′ + L > y). The units owed are E[max(D − y, 0)].
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stockage_core.arrays import Floats
from stockage_core.policy.optimal.compiling import kernel_part
from stockage_core.policy.optimal.convolution import BLOCK, convolve, earlier_blocks, own_block
from stockage_core.policy.optimal.line import (
    BEFORE,
    CHANCE,
    COST,
    DURING,
    LUMP,
    LUMP_SHORT,
    OWED,
    PLACE,
    SHORT,
    SIZE,
    VISITS,
    Line,
)
from stockage_core.policy.optimal.long_waits import add_long_waits
from stockage_core.policy.optimal.lumps import cell_width, on_lattice
from stockage_core.policy.optimal.totals import Cells, add_lumps, add_with_surge, count_lumps, list_lumps, round_lumps

CELLS = 96
VISIT_CELLS = 40


class Tail(NamedTuple):
    """Past the last cell, shortages fall as height·(1 + distance / length)⁻³."""

    height: float
    length: float


class Lattice(NamedTuple):
    """How to read a line's scratch table."""

    origin: float  # the position of the curves' first cell
    cell: float
    cells: int
    short_tail: Tail  # of the chance that a unit is short
    charged_tail: Tail  # of the chance that is charged for: the same, or that a lump is short
    at_risk: float  # the yearly cost of shortages if that chance were 1
    owed_tail: Tail
    unit: float  # 1, or less where lumps are fractions
    visit_cell: float
    visit_cells: int  # further than this below R + Q, every position is visited alike
    size: float
    lumps_per_year: float


@kernel_part
def tabulate(line: Line, shape: Floats, table: Floats) -> Lattice:
    size, chance, lump = table[SIZE], table[CHANCE], table[LUMP]
    listed = list_lumps(line, shape, table)
    sizes, mean, scatter, usual, unit, per_day = listed
    during, before = count_lumps(line, per_day, line.rate_variance)
    during_surge, surge = count_lumps(line, per_day, line.rate_variance + line.surge_variance)
    deviation = math.sqrt((before.mean + 1) * scatter + before.variance * mean * mean)
    deviation = max(deviation, 0.7 * math.sqrt((surge.mean + 1) * scatter + surge.variance * mean * mean))
    # A line that may stay idle may be best left empty, so its lattice starts at 0.
    narrow = before.mean * mean > 10 * deviation + CELLS * unit / 2 and line.idle_chance < 0.1
    origin = np.floor(before.mean * mean - 6 * deviation) if narrow else 0.0
    span = (max(before.mean, during.mean) + 2) * mean + 7 * deviation - origin
    cell = cell_width(span, CELLS, unit, usual)
    cells = int(min(2.5 * span / cell + 6, CELLS))
    scatter, rounding = round_lumps(table, listed, cell, cells)
    grid = Cells(origin, cell, cells, mean, scatter, rounding)
    if line.waiting_cost > 0:
        add_with_surge(line, table, grid, during, during_surge, table[DURING])
    else:
        add_lumps(line, table, grid, during, False, table[DURING])
    add_with_surge(line, table, grid, before, surge, table[BEFORE])

    lumps_per_year = line.annual_demand / mean
    _fill_places(lump, cell, cells, mean, table[PLACE])
    _fill_owed(table, line, grid, during.mean * mean)
    if 0 < line.wait_days < line.longest_wait_days and line.waiting_cost > 0:
        add_long_waits(table, line, listed, grid)
    owed_tail = _finish(table[OWED], table[OWED + 1], cell, cells)
    short_tail = _fill_shortages(table, cell, cells, rounding / (2 * mean * cell), table[SHORT], table[SHORT + 1])
    charged, charged_tail, at_risk = table[SHORT], short_tail, line.shortage_cost * line.annual_demand
    if line.per_request:
        charged, at_risk = table[LUMP_SHORT], line.shortage_cost * lumps_per_year
        rounded_up = _fill_whole_lumps(size, chance, sizes, line.mean_size > 0, unit, cell, cells, table[PLACE])
        # Rounding up is exact at the cells themselves, so it matters only where other lumps came before.
        overshoot = max(rounded_up - 0.5 + unit / (2 * cell), 0.0) * (1 - table[BEFORE, 0])
        charged_tail = _fill_shortages(table, cell, cells, overshoot, charged, table[LUMP_SHORT + 1])
    _fill_costs(table, line, grid, at_risk, charged)

    visit_cell = cell_width(4 * mean + 3 * math.sqrt(scatter), VISIT_CELLS, unit, usual)
    on_lattice(size, chance, sizes, visit_cell, VISIT_CELLS, lump)
    visit_cells = _fill_visits(lump, table[VISITS], visit_cell / mean)
    return Lattice(
        origin,
        cell,
        cells,
        short_tail,
        charged_tail,
        at_risk,
        owed_tail,
        unit,
        visit_cell,
        visit_cells,
        mean,
        lumps_per_year,
    )


@kernel_part
def _fill_places(lump: Floats, cell: float, cells: int, size: float, place: Floats) -> None:
    """The distribution of U."""
    larger, share = 1.0, cell / size
    for index in range(1, cells):
        larger -= lump[index - 1]
        place[index] = max(larger, 0.0) * share
    place[0] = 0.0


@kernel_part
def _fill_whole_lumps(
    size: Floats, chance: Floats, sizes: int, spiked: bool, unit: float, cell: float, cells: int, mass: Floats
) -> float:
    """The distribution of L, rounded up to cells; returns how many cells that adds to the mean.

    Each listed size stands for those up to half way to its neighbours. With `spiked`, the last is exact.
    """
    for index in range(cells):
        mass[index] = 0.0
    smooth, added = sizes - spiked, 0.0
    for index in range(sizes):
        width = max((size[index + 1] - size[index - 1]) / 2, unit) if 0 < index < smooth - 1 else unit
        least, so_far = size[index] - (width + unit) / 2, 0.0
        for place in range(int(min(max(least / cell + 1, 1.0), cells)), cells):
            within = min((place * cell - least) / width, 1.0)
            mass[place] += chance[index] * (within - so_far)
            added += chance[index] * (within - so_far) * (place - size[index] / cell)
            so_far = within
            if within == 1:
                break
    return float(added)


@kernel_part
def _fill_shortages(table: Floats, cell: float, cells: int, overshoot: float, short: Floats, sums: Floats) -> Tail:
    """The chance at each position that it is exceeded by D′ and what the PLACE row holds, U or L.

    `overshoot` is how far, in cells, rounding has moved that up.
    """
    convolve(table[BEFORE], table[PLACE], cells, short)
    short[0] = 1.0
    for index in range(1, cells):
        short[index] = max(short[index - 1] - short[index], 0.0)
    last, tail = cells - 1, _tail(short, cell, cells)
    sums[0] = 0.0
    for index in range(1, cells):
        sums[index] = sums[index - 1] + short[index - 1]
        if index < last:
            short[index] += overshoot * (short[index + 1] - short[index])
        if short[index] <= 1e-11:  # all that is left is rounding error
            short[index] = 0.0
    return Tail(short[last], tail.length)


@kernel_part
def _tail(curve: Floats, cell: float, cells: int) -> Tail:
    last, reach = cells - 1, cells // 5
    fall = (curve[last] / curve[last - reach]) ** (1 / 3) if curve[last] > 1e-11 else 0.0
    return Tail(curve[last], cell * (reach / max(1 - fall, 0.1)))


@kernel_part
def _fill_owed(table: Floats, line: Line, grid: Cells, mean: float) -> None:
    """Counted down from the mean, which also holds the demand that lies beyond the lattice."""
    owed, beyond = mean - grid.origin, 1.0
    for index in range(grid.cells):
        table[OWED, index] = (1 - line.idle_chance) * owed if owed > 1e-9 * mean else 0.0
        beyond -= table[DURING, index]
        owed -= max(beyond, 0.0) * grid.cell


@kernel_part
def _finish(curve: Floats, sums: Floats, cell: float, cells: int) -> Tail:
    sums[0] = 0.0
    for index in range(1, cells):
        sums[index] = sums[index - 1] + curve[index - 1]
    return _tail(curve, cell, cells)


@kernel_part
def _fill_costs(table: Floats, line: Line, grid: Cells, at_risk: float, charged: Floats) -> None:
    """The yearly cost at each position, of which `at_risk` is paid with the chance `charged`."""
    covered = on_hand = cost_sum = 0.0
    for index in range(grid.cells):
        held = on_hand + line.idle_chance * (grid.origin + index * grid.cell - on_hand)
        table[COST, index] = (
            line.holding_cost * held + at_risk * charged[index] + line.waiting_cost * table[OWED, index]
        )
        table[COST + 1, index] = cost_sum
        cost_sum += table[COST, index]
        covered += table[DURING, index]
        on_hand += covered * grid.cell


@kernel_part
def _fill_visits(lump: Floats, visits: Floats, in_the_end: float) -> int:
    """The renewal measure: lumps per order that find the position each cell below R + Q; and the cells needed."""
    needed, stays = 1, 1 / (1 - lump[0])
    for start in range(0, VISIT_CELLS, BLOCK):
        earlier_blocks(visits, lump, start, visits)
        for place in range(BLOCK):
            index = np.uint64(start + place)
            visits[index] = own_block(visits, lump, start, place, visits[index] if index else 1.0) * stays
            if abs(visits[index] - in_the_end) > 0.01 * in_the_end:
                needed = start + place + 1
    visits[0] -= 1  # the first lump after an order finds exactly R + Q, and is counted apart
    return needed
