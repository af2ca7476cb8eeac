"""The cheapest allowed levels for one line.

Cost has several local minima: lumps of a usual size ripple it, and holding next to nothing competes with holding enough.
So a pattern search runs from a start of each kind, and again from the best of a scan over R + Q.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stockage_core.arrays import Floats, compiled
from stockage_core.policy.optimal.cost import annual_cost
from stockage_core.policy.optimal.curves import COST, SHORT, Lattice, Line

_SCAN = 24


class Bounds(NamedTuple):
    step: float
    min_quantity: float
    max_quantity: float
    min_point: float
    max_level: float


class Choice(NamedTuple):
    cost: float
    point: float
    quantity: float


@compiled
def cheapest(table: Floats, line: Line, lattice: Lattice, bounds: Bounds) -> Choice:
    nothing = Choice(np.inf, -1.0, -1.0)
    best = _better(table, line, lattice, bounds, nothing, bounds.min_point, bounds.min_quantity)
    if line.annual_demand <= 0:
        return best
    ideal = _ideal_position(table, line, lattice)
    lot = math.sqrt(2 * line.reorder_cost * line.annual_demand / (line.holding_cost + 2 * line.level_cost))
    stride = max(lot, ideal - lattice.origin, lattice.size) / 5
    for attempt in range(4):
        if attempt == 0:
            start = _better(
                table, line, lattice, bounds, nothing, ideal - 1 - min(lot, ideal - lattice.origin) / 4, lot
            )
        elif attempt == 1:
            if table[COST, 0] > 2 * best.cost and bounds.max_level > ideal:
                continue
            start = _better(table, line, lattice, bounds, nothing, bounds.min_point, lot)
        else:
            reach = max(lot, best.quantity) + 2 * max(lattice.size, line.usual_size)
            gap = max(np.ceil(1.5 * reach / _SCAN / bounds.step), 1.0) * bounds.step
            start, point, level = best, best.point, best.point + best.quantity
            for turn in range(1, int(min(1.5 * reach / gap + 1, _SCAN)) + 1):
                if attempt == 2:
                    start = _better(table, line, lattice, bounds, start, point, turn * gap)
                elif line.usual_share > 0.1 and turn <= 5:
                    whole = np.ceil((np.rint(level / line.usual_size) + turn - 3) * line.usual_size)
                    start = _better(table, line, lattice, bounds, start, point, whole - point)
                    start = _better(table, line, lattice, bounds, start, whole - best.quantity, best.quantity)
            if start.cost >= best.cost:
                continue
            stride = gap
        found = _descend(table, line, lattice, bounds, start, stride)
        if found.cost < best.cost:
            best = found
    return best


@compiled
def _ideal_position(table: Floats, line: Line, lattice: Lattice) -> float:
    """The position, above the first, that would cost least if it could be held all the time."""
    last, lowest, extra_cost = lattice.cells - 1, 1, line.leftover_cost + line.level_cost
    for index in range(2, lattice.cells):
        charge = extra_cost * lattice.cell * (index - lowest)
        if table[COST, index] + charge < table[COST, lowest]:
            lowest = index
    position = lattice.origin + lowest * lattice.cell
    if lowest == last:
        saving = 3 * line.shortage_cost * line.annual_demand * table[SHORT, last] / lattice.tail_length
        position += lattice.tail_length * max((saving / (line.holding_cost + extra_cost)) ** 0.25 - 1, 0.0)
    return position


@compiled
def _descend(table: Floats, line: Line, lattice: Lattice, bounds: Bounds, best: Choice, stride: float) -> Choice:
    """Move R, R + Q or both by a stride that halves whenever no move pays."""
    stride = max(np.rint(stride), 1.0)
    move = failures = 0
    for _ in range(600):
        packs = max(np.rint(stride / bounds.step), 1.0) * bounds.step
        sign = 1.0 if move < 3 else -1.0
        point, quantity = best.point, best.quantity
        if move % 3 == 0:
            point += sign * stride
        elif move % 3 == 1:
            quantity += sign * packs
        else:
            point, quantity = point - sign * packs, quantity + sign * packs
        tried = _better(table, line, lattice, bounds, best, point, quantity)
        if tried.cost < best.cost:
            best, failures = tried, 0
            continue
        move, failures = (move + 1) % 6, failures + 1
        if failures == 6:
            if stride == 1:
                break
            stride, failures = np.ceil(stride / 3), 0
    return best


@compiled
def _better(
    table: Floats, line: Line, lattice: Lattice, bounds: Bounds, best: Choice, point: float, quantity: float
) -> Choice:
    """The allowed levels nearest to those given, if they cost less than `best`."""
    most = np.floor(min(bounds.max_quantity, bounds.max_level - bounds.min_point) / bounds.step)
    quantity = max(min(np.rint(quantity / bounds.step), most) * bounds.step, bounds.min_quantity)
    point = max(min(np.rint(point), bounds.max_level - quantity), bounds.min_point)
    if point == best.point and quantity == best.quantity:
        return best
    cost = annual_cost(table, line, lattice, point, quantity)
    return Choice(cost, point, quantity) if cost < best.cost * (1 - 1e-12) else best
