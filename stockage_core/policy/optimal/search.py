"""The cheapest allowed levels for one line.

Cost has several local minima: lumps of a usual size ripple it, and holding little competes with holding enough.
So a pattern search runs from a start of each kind, and again from anything better that a few scans turn up.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from stockage_core.arrays import Floats
from stockage_core.policy.optimal.compiling import inner_part, kernel_part
from stockage_core.policy.optimal.cost import inlined_annual_cost, short_share
from stockage_core.policy.optimal.curves import Lattice
from stockage_core.policy.optimal.line import COST, Line

_SCAN = 24
_EVEN_LUMPS = 4


class Bounds(NamedTuple):
    step: float
    min_quantity: float
    max_quantity: float
    min_point: float
    max_level: float


class Problem(NamedTuple):
    line: Line
    lattice: Lattice
    bounds: Bounds
    max_short_share: float  # levels that run short more than this are not allowed


class Choice(NamedTuple):
    cost: float
    point: float
    quantity: float


@kernel_part
def cheapest(table: Floats, problem: Problem, best: Choice) -> Choice:
    """`best` is the cheapest known so far."""
    line, lattice, bounds, max_short_share = problem
    nothing = Choice(np.inf, -1.0, -1.0)
    best = better(table, problem, best, bounds.min_point, bounds.min_quantity)
    if line.annual_demand <= 0:
        return best
    ideal = _ideal_position(table, line, lattice)
    lot = math.sqrt(2 * line.reorder_cost * line.annual_demand / (line.holding_cost + 2 * line.level_cost))
    stride = max(lot, ideal - lattice.origin, lattice.size) / 5
    enough = better(table, problem, nothing, ideal - 1 - min(lot, ideal - lattice.origin) / 4, lot)
    best = _cheaper(best, descend(table, problem, enough, stride))
    if table[COST, 0] < 2 * best.cost or bounds.max_level <= ideal:
        little = better(table, problem, nothing, bounds.min_point, lot)
        best = _cheaper(best, descend(table, problem, little, stride))
    scanned = _scan(table, problem, best, lot)
    if scanned.cost < best.cost:
        best = descend(table, problem, scanned, stride / 3)

    # With packs, the next order quantity wants a reorder point of its own, which no single move reaches.
    for packs in (-bounds.step, bounds.step):
        start = (
            better(table, problem, nothing, best.point - packs / 3, best.quantity + packs) if bounds.step > 1 else best
        )
        if start.cost < np.inf and start.quantity != best.quantity:
            fixed = Bounds(bounds.step, start.quantity, start.quantity, bounds.min_point, bounds.max_level)
            best = _cheaper(
                best, descend(table, Problem(line, lattice, fixed, max_short_share), start, bounds.step / 4)
            )
    return best


@kernel_part
def _ideal_position(table: Floats, line: Line, lattice: Lattice) -> float:
    """The position, above the first, that would cost least if it could be held all the time."""
    last, lowest, extra_cost = lattice.cells - 1, 1, line.leftover_cost + line.level_cost
    for index in range(2, lattice.cells):
        if table[COST, index] + extra_cost * lattice.cell * (index - lowest) < table[COST, lowest]:
            lowest = index
    position = lattice.origin + lowest * lattice.cell
    if lowest == last:
        saving = 3 * lattice.at_risk * lattice.charged_tail.height / lattice.charged_tail.length
        saving += 3 * line.waiting_cost * lattice.owed_tail.height / lattice.owed_tail.length
        position += lattice.charged_tail.length * max((saving / (line.holding_cost + extra_cost)) ** 0.25 - 1, 0.0)
    return position


@kernel_part
def _scan(table: Floats, problem: Problem, best: Choice, lot: float) -> Choice:
    """Try other order quantities, whole numbers of usual lumps, and reorder points well away."""
    line, lattice, bounds, _ = problem
    _, point, quantity = best
    usual = line.usual_share > 0.1
    # An order of many lumps evens their ripples out. The more are of one size, the more that takes.
    lumps = _EVEN_LUMPS / (1 - line.usual_share * usual + 1e-9) ** 2
    if (usual or lattice.size > 1.5) and quantity < lumps * max(lattice.size, line.usual_size * usual):
        reach = 1.5 * (max(lot, quantity) + 2 * max(lattice.size, line.usual_size))
        gap = max(np.ceil(reach / _SCAN / bounds.step), 1.0) * bounds.step
        for turn in range(1, int(min(reach / gap + 1, _SCAN)) + 1):
            best = better(table, problem, best, point, turn * gap)
    if usual:
        for turn in range(-2, 3):
            level = np.ceil((np.rint((point + quantity) / line.usual_size) + turn) * line.usual_size)
            best = better(table, problem, best, point, level - point)
            best = better(table, problem, best, point, level + 1 - point)
            best = better(table, problem, best, level - quantity, quantity)
    if line.leftover_cost > 0:  # the charge on R makes a lower R with a larger Q a minimum of its own
        best = better(table, problem, best, point - 1, quantity + 2)
        for lower in range(1, 5):
            for larger in range(6):
                level = max((point + quantity) * (1 + larger / 7), point + quantity + larger)
                lowered = np.floor(point * (1 - lower / 4))
                best = better(table, problem, best, lowered, level - lowered)
    if point == bounds.min_point and line.level_cost + line.leftover_cost > 0:
        for turn in range(1, 13):
            best = better(table, problem, best, lattice.origin + turn * lattice.cells * lattice.cell / 48, quantity)
    return best


@kernel_part
def descend(table: Floats, problem: Problem, best: Choice, stride: float) -> Choice:
    """Move R, R + Q or both by a stride that shrinks whenever no move pays."""
    stride, step = max(np.rint(stride), 1.0), problem.bounds.step
    packs, move, failures, back = max(np.rint(stride / step), 1.0) * step, 0, 0, (np.nan, np.nan)
    for _ in range(600):
        sign = 1.0 if move < 3 else -1.0
        point, quantity = best.point, best.quantity
        if move % 3 == 0:
            point += sign * stride
        elif move % 3 == 1:
            quantity += sign * packs
        else:
            point, quantity = point - sign * packs, quantity + sign * packs
        tried = best if (point, quantity) == back else _better(table, problem, best, point, quantity)
        if tried.cost < best.cost:
            best, failures, back = tried, 0, (best.point, best.quantity)
            continue
        move, failures = (move + 1) % 6, failures + 1
        if failures == 6:
            if stride == 1:
                break
            stride, failures = np.ceil(stride / 3), 0
            packs = max(np.rint(stride / step), 1.0) * step
    return best


@kernel_part
def better(table: Floats, problem: Problem, best: Choice, point: float, quantity: float) -> Choice:
    """The allowed levels nearest to those given, if they cost less than `best`."""
    return _better(table, problem, best, point, quantity)


@inner_part
def _better(table: Floats, problem: Problem, best: Choice, point: float, quantity: float) -> Choice:
    line, lattice, bounds, max_short_share = problem
    most = np.floor(min(bounds.max_quantity, bounds.max_level - bounds.min_point) / bounds.step)
    packs = quantity if bounds.step == 1 else quantity / bounds.step
    quantity = max(min(np.rint(packs), most) * bounds.step, bounds.min_quantity)
    point = max(min(np.rint(point), bounds.max_level - quantity), bounds.min_point)
    if point == best.point and quantity == best.quantity:
        return best
    tried = _cheaper(best, Choice(inlined_annual_cost(table, line, lattice, point, quantity), point, quantity))
    if max_short_share < 1 and tried.cost < best.cost:
        return tried if short_share(table, line, lattice, point, quantity) <= max_short_share else best
    return tried


@kernel_part
def _cheaper(best: Choice, other: Choice) -> Choice:
    return other if other.cost < best.cost * (1 - 1e-12) else best
