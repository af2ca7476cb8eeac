"""The long-run yearly cost of ordering up to R + Q whenever the position is at or below R.

It is the cost at each position, weighted by how often the position is visited between orders, plus the orders
(Zheng and Federgruen, Operations Research 39, 1991).
"""

from __future__ import annotations

import numpy as np

from stockage_core.arrays import Floats
from stockage_core.policy.optimal.compiling import inner_part, kernel_part
from stockage_core.policy.optimal.curves import Lattice, Tail
from stockage_core.policy.optimal.line import COST, OWED, SHORT, VISITS, Line

Row = int | np.int64  # a plain constant would have numba compile each function once for COST and once for SHORT


@inner_part
def height(table: Floats, row: Row, line: Line, lattice: Lattice, position: float) -> float:
    """A curve at any position."""
    place, last = (position - lattice.origin) * (1 / lattice.cell), lattice.cells - 1
    if place < 0:
        return float(table[row, 0] + _slope_below(row, line) * (lattice.origin - position))
    if place < last:
        return _between(table[row], place)
    beyond = (place - last) * lattice.cell
    if row != COST:
        tail = _tail_of(row, lattice)
        return tail.height - _fall(tail, beyond)
    saved = lattice.at_risk * _fall(lattice.charged_tail, beyond)
    if line.waiting_cost > 0:
        saved += line.waiting_cost * _fall(lattice.owed_tail, beyond)
    return float(table[COST, last] + line.holding_cost * beyond - saved)


@inner_part
def _between(curve: Floats, place: float) -> float:
    below = np.uint32(place)  # unsigned indices need no check for wrapping round
    return float(curve[below] + (place - below) * (curve[below + np.uint32(1)] - curve[below]))


@inner_part
def area(table: Floats, row: Row, line: Line, lattice: Lattice, position: float) -> float:
    """The area under a curve up to a position, from half a cell below its origin."""
    place, last = (position - lattice.origin) * (1 / lattice.cell) + 0.5, lattice.cells - 1
    if place < last + 0.5:
        below = int(max(place, 0.0))
        part = place - below
        cells = table[row + 1, below] + part * table[row, below]
        if 0 < below < last:
            cells += part * (part - 1) * (table[row, below + 1] - table[row, below - 1]) / 4
        elif place < 0:
            cells -= _slope_below(row, line) * lattice.cell * place * (place - 1) / 2
        return float(cells * lattice.cell)
    beyond, within = (place - last - 0.5) * lattice.cell, (table[row + 1, last] + table[row, last] / 2) * lattice.cell
    if row != COST:
        tail = _tail_of(row, lattice)
        return float(within + tail.height * beyond - _fallen(tail, beyond))
    saved = lattice.at_risk * _fallen(lattice.charged_tail, beyond)
    saved += line.waiting_cost * _fallen(lattice.owed_tail, beyond)
    return float(within + (table[COST, last] + line.holding_cost * beyond / 2) * beyond - saved)


@kernel_part
def _slope_below(row: Row, line: Line) -> float:
    """Below the lattice every unit is short, and each unit less of position is one more owed."""
    return (1 - line.idle_chance) * (line.waiting_cost if row == COST else 1.0 if row == OWED else 0.0)


@kernel_part
def _tail_of(row: Row, lattice: Lattice) -> Tail:
    return lattice.short_tail if row == SHORT else lattice.owed_tail if row == OWED else lattice.charged_tail


@inner_part
def _fall(tail: Tail, distance: float) -> float:
    left = tail.length / (tail.length + distance)
    return tail.height * (1 - left * left * left)


@kernel_part
def _fallen(tail: Tail, distance: float) -> float:
    """The integral of `_fall`."""
    return tail.height * (distance - tail.length / 2 * (1 - (tail.length / (tail.length + distance)) ** 2))


@inner_part
def _visited(table: Floats, row: Row, line: Line, lattice: Lattice, level: float, whole: int) -> tuple[float, float]:
    """The visits to the cells below `level`, from the second up to `whole`; and the curve's sum over those visits."""
    top, stride = (level - lattice.origin) * (1 / lattice.cell), lattice.visit_cell * (1 / lattice.cell)
    curve, visited, visits, total = table[row], table[VISITS], 0.0, 0.0
    index, stop, one = np.uint32(1), np.uint32(whole), np.uint32(1)
    while index < stop and top - index * stride >= lattice.cells - 1:
        total += visited[index] * height(table, row, line, lattice, level - index * lattice.visit_cell)
        visits, index = visits + visited[index], np.uint32(index + one)
    if stride == 1 and top == int(top) and top >= whole:  # as for most lines, every position is a cell of the lattice
        for below in range(index, stop):
            visits, total = visits + visited[below], total + visited[below] * curve[np.uint32(np.uint32(top) - below)]
        return visits, total
    for below in range(index, stop):
        place = top - below * stride
        own = _between(curve, place) if place >= 0 else curve[0] - _slope_below(row, line) * place * lattice.cell
        visits, total = visits + visited[below], total + visited[below] * own
    return visits, total


@inner_part
def average(
    table: Floats, row: Row, line: Line, lattice: Lattice, point: float, quantity: float
) -> tuple[float, float]:
    """A curve's average over the positions that these levels visit, and the lumps per order."""
    level, depth, cell = point + quantity, quantity - lattice.unit / 2, lattice.visit_cell
    lumps, total = 1.0, height(table, row, line, lattice, level)
    if level <= 0:  # not stocked: each lump is ordered as it comes, however small
        return total, lumps
    start = lattice.unit / 2 if cell > lattice.unit else 0.0
    whole = int(min(np.ceil(depth / cell - 0.5), lattice.visit_cells))  # the cells that end short of the depth
    if whole > 0:
        lumps += table[VISITS, 0]
        total += table[VISITS, 0] * height(table, row, line, lattice, level - (start + cell / 2) / 2)
        visits, weighted = _visited(table, row, line, lattice, level, whole)
        lumps, total = lumps + visits, total + weighted
        start = (whole - 0.5) * cell
    if whole < lattice.visit_cells:
        visits = table[VISITS, whole] * (depth - start) / ((whole + 0.5) * cell - start)
        total += visits * height(table, row, line, lattice, level - (start + depth) / 2)
        return total / (lumps + visits), lumps + visits
    if quantity < 1e-9 * level:  # the difference of two areas would be lost in rounding
        rest = (depth - start) * height(table, row, line, lattice, level - (start + depth) / 2)
    else:
        rest = area(table, row, line, lattice, level - start) - area(table, row, line, lattice, level - depth)
    lumps += (depth - start) * (1 / lattice.size)
    return (total + max(rest, 0.0) * (1 / lattice.size)) / lumps, lumps


@kernel_part
def short_share(table: Floats, line: Line, lattice: Lattice, point: float, quantity: float) -> float:
    """The share of units that are short: one less the fill rate."""
    return min(average(table, np.int64(SHORT), line, lattice, point, quantity)[0], 1.0)


@kernel_part
def annual_cost(table: Floats, line: Line, lattice: Lattice, point: float, quantity: float) -> float:
    return inlined_annual_cost(table, line, lattice, point, quantity)


@inner_part
def inlined_annual_cost(table: Floats, line: Line, lattice: Lattice, point: float, quantity: float) -> float:
    """What is left at a programme's end is R, or with lumps the stock that the last lump of a cycle finds, less one."""
    cost, lumps = average(table, np.int64(COST), line, lattice, point, quantity)
    left = max(point + quantity - 1 - (lumps - 1) * lattice.size, point, 0.0)
    orders = lattice.lumps_per_year / lumps
    return cost + line.reorder_cost * orders + line.leftover_cost * left + line.level_cost * (point + quantity)
