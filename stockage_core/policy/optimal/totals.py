"""From a line's forecast to the distribution of its total demand in a pipeline time."""

from __future__ import annotations

import math
from typing import NamedTuple

from stockage_core.arrays import DAYS_PER_YEAR, Floats
from stockage_core.demand.lump_shape import SURGE_CHANCE
from stockage_core.policy.optimal.compiling import kernel_part
from stockage_core.policy.optimal.convolution import convolve
from stockage_core.policy.optimal.line import CHANCE, LUMP, MOMENT, PLACE, SIZE, SPARE, SURGE, Line
from stockage_core.policy.optimal.lumps import learned_lumps, negative_binomial_lumps, on_lattice
from stockage_core.policy.optimal.pipeline_demand import bell, compound, evenly_spaced, split_off_large

_MOST_LUMPS = 192  # that Panjer's recursion is given


class Listed(NamedTuple):
    """The lumps in the table's SIZE and CHANCE rows, while the line is in use."""

    sizes: int
    mean: float
    scatter: float  # their variance
    usual: float
    unit: float  # 1, or less where lumps are fractions
    per_day: float


class Count(NamedTuple):
    """A number of lumps."""

    mean: float
    variance: float
    irregular: float  # its variance over its mean at a known rate: 1 at random, 0 on a strict calendar


class Cells(NamedTuple):
    """A lattice, and the lumps in the table's LUMP row."""

    origin: float
    cell: float
    cells: int
    size: float
    scatter: float
    rounding: float  # the variance that the lattice has added to a lump


@kernel_part
def list_lumps(line: Line, shape: Floats, table: Floats) -> Listed:
    size, chance = table[SIZE], table[CHANCE]
    daily = max(line.annual_demand, 1e-12) / (1 - line.idle_chance) / DAYS_PER_YEAR
    if line.mean_size > 0:
        sizes = learned_lumps(
            line.mean_size, line.size_spread, line.size_tail, line.usual_size, line.usual_share, shape, size, chance
        )
    else:
        sizes = negative_binomial_lumps(daily, line.vmr, size, chance)
    mean = square = 0.0
    for index in range(sizes):
        mean += chance[index] * size[index]
        square += chance[index] * size[index] ** 2
    growth = max(daily / mean, 1.0)  # a day has room for one lump: more demand makes it larger
    for index in range(sizes):
        size[index] *= growth
    mean, square = mean * growth, square * growth**2
    usual = line.usual_size * growth if line.usual_share > 0.1 else 0.0
    return Listed(sizes, mean, max(square - mean * mean, 0.0), usual, 1.0 if mean > 0.999 else mean / 4, daily / mean)


@kernel_part
def round_lumps(table: Floats, listed: Listed, cell: float, cells: int) -> tuple[float, float]:
    """Fill the LUMP row; return the `scatter` and `rounding` of Cells."""
    variance = on_lattice(table[SIZE], table[CHANCE], listed.sizes, cell, cells, table[LUMP]) - listed.mean**2
    if cell == 1:  # whole units are no approximation
        return variance, 0.0
    return listed.scatter, variance - listed.scatter


@kernel_part
def count_lumps(line: Line, per_day: float, relative_variance: float) -> tuple[Count, Count]:
    """The number of lumps in any pipeline time, and in one that ends with a lump.

    A lump is evidence of a high rate, so more come before it, though none in its own period.
    """
    days = max(line.pipeline_days, 1.0)
    spacing = max(min(line.spacing_days, 1 / per_day), 1.0)
    open_days = days - (1 + spacing) / 2 if days >= spacing else (days - 1) * days / (2 * spacing)
    during, before = per_day * days, max(per_day * open_days * (1 + relative_variance), 1e-30)
    irregular = max(1 - per_day * spacing * (1 + relative_variance), 0.0)
    delay = (per_day * line.pipeline_days_sd) ** 2 * (1 + relative_variance)
    during_variance = during * max(irregular, 1 - during) + during**2 * relative_variance + delay
    delay *= (1 + 2 * relative_variance) * min(open_days, 1.0)
    before_variance = before * max(irregular, 1 - before) + before**2 * relative_variance / (1 + relative_variance)
    return Count(during, during_variance, irregular), Count(before, before_variance + delay, irregular)


@kernel_part
def add_with_surge(line: Line, table: Floats, grid: Cells, usual: Count, surge: Count, mass: Floats) -> None:
    """The sum of the `usual` number of lumps, or with SURGE_CHANCE of that in a surge."""
    add_lumps(line, table, grid, usual, True, mass)
    if line.surge_variance > 0:
        add_lumps(line, table, grid, Count(surge.mean, surge.variance, usual.irregular), True, table[SURGE])
        for index in range(grid.cells):
            mass[index] += SURGE_CHANCE * (table[SURGE, index] - mass[index])


@kernel_part
def add_lumps(line: Line, table: Floats, grid: Cells, number: Count, tail_matters: bool, mass: Floats) -> None:
    """The sum of a number of lumps, in the way that suits their number and their regularity."""
    origin, cell, cells, size, scatter, rounding = grid
    count, variance, irregular = number
    units_variance, lump = count * scatter + variance * size * size, table[LUMP]
    if tail_matters and line.spacing_days > 1 and irregular < 0.5 and count * irregular < 1:
        rest = units_variance - count * max(irregular, 1 - count) * size * size
        evenly_spaced(count, count * irregular, size, rest, origin, cell, cells, mass, table[SPARE])
        return
    # Rounding each of many lumps adds variance, which is taken back out of their number.
    nonzero = max(1 - lump[0], 1e-300)
    count_vmr = 1 + nonzero * (variance / count - 1 - min(count / 4, 1.0) * rounding / size**2)
    if origin == 0 and count_vmr >= 0.5 and count * nonzero < _MOST_LUMPS:
        compound(count * nonzero, count_vmr, lump, cells, mass, table[MOMENT])
        return
    first_large = int(max((size + 2 * math.sqrt(scatter)) / cell, 1.0)) + 2
    if not tail_matters or line.mean_size <= 0 or count < 3 or first_large >= cells:
        bell(count * size, units_variance, origin, cell, cells, mass)
        return
    # Many lumps add up to a bell, except that the few large ones keep their tail.
    small_mean, small_square = split_off_large(lump, first_large, table[PLACE], cells)
    compound(count * max(1 - table[PLACE, 0], 0.0), 1.0, table[PLACE], cells, table[SPARE], table[MOMENT])
    units_variance -= count * (scatter + size * size + rounding - small_square * cell * cell)
    bell(count * small_mean * cell, units_variance, origin, cell, cells, table[PLACE])
    convolve(table[PLACE], table[SPARE], cells, mass)
