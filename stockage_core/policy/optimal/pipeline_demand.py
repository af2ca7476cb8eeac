"""The distribution of demand in one pipeline time, on a lattice."""

from __future__ import annotations

import math

import numpy as np

from stockage_core.arrays import Floats
from stockage_core.policy.optimal.compiling import kernel_part
from stockage_core.policy.optimal.convolution import BLOCK, earlier_blocks, own_block

_SCORE = np.linspace(-6, 6.5, 400)
_CHANCE = np.exp(-(_SCORE**2) / 2) / np.exp(-(_SCORE**2) / 2).sum()


@kernel_part
def compound(count: float, count_vmr: float, lump: Floats, cells: int, mass: Floats, moment: Floats) -> None:
    """The sum of a random number of lumps, by Panjer's recursion (ASTIN Bulletin 12, 1981).

    The number of lumps of at least one cell has mean `count`, and is binomial, Poisson or negative binomial as
    `count_vmr` is below, at or above 1. The recursion is unstable below one half. `moment` is scratch.
    """
    if count_vmr < 1 - 1e-9:
        count_vmr = 1 - count / max(np.ceil(count / (1 - count_vmr) - 1e-3), 1.0)
    excess = count_vmr - 1
    none = math.exp(-count * (math.log1p(excess) / excess if abs(excess) > 1e-12 else 1.0))
    nonzero = max(1 - lump[0], 1e-300)
    by_mass, by_moment = count / count_vmr / nonzero, (excess - count) / count_vmr / nonzero
    for start in range(0, cells, BLOCK):
        earlier_blocks(mass, lump, start, mass)
        earlier_blocks(moment, lump, start, moment)
        for place in range(BLOCK):
            index = np.uint64(start + place)
            masses = own_block(mass, lump, start, place, mass[index])
            moments = own_block(moment, lump, start, place, moment[index])
            mass[index] = found = max(by_mass * masses + by_moment / (start + place) * moments, 0.0) if index else none
            moment[index] = (start + place) * found


@kernel_part
def bell(mean: float, variance: float, origin: float, cell: float, cells: int, mass: Floats) -> None:
    """The sum of many lumps, from its mean and variance: negative binomial in whole units, else gamma.

    The gamma is the cube of a normal (Wilson and Hilferty, 1931).
    """
    for index in range(cells + 1):
        mass[index] = 0.0
    if cell == 1 and variance >= 0.999 * mean and mean < 1e6:
        vmr = max(variance / mean, 1.00001)
        shape, odds = mean / (vmr - 1), 1 - 1 / vmr
        ways = math.lgamma(origin + shape) - math.lgamma(shape) - math.lgamma(origin + 1)
        mass[0] = math.exp(ways + origin * math.log(odds) - shape * math.log(vmr))
        for index in range(1, cells):
            mass[index] = mass[index - 1] * odds * (origin + index - 1 + shape) / (origin + index)
        return
    ninth = min(max(variance - cell * cell / 6, 0.0) / (9 * mean * mean), 0.5)  # the lattice adds cell²/6 itself
    deviation, total = math.sqrt(ninth), 0.0
    for index in range(len(_SCORE)):
        total += _CHANCE[index] * max(1 - ninth + deviation * _SCORE[index], 0.0) ** 3
    for index in range(len(_SCORE)):
        units = mean / total * max(1 - ninth + deviation * _SCORE[index], 0.0) ** 3
        place = max(units - origin, 0.0) / cell
        if place < cells:
            below = int(place)
            mass[below] += _CHANCE[index] * (below + 1 - place)
            mass[below + 1] += _CHANCE[index] * (place - below)


@kernel_part
def evenly_spaced(
    count: float,
    timing: float,
    size: float,
    variance: float,
    origin: float,
    cell: float,
    cells: int,
    mass: Floats,
    spare: Floats,
) -> None:
    """The sum of lumps that come at a steady pace, and so cannot crowd together.

    On a strict calendar their number is the whole number below `count` or the one above. If each comes at a random
    time within its own period, the number before a lump is a quadratic B-spline on the three nearest, and the number
    in any window has variance 1/3. `timing` is that variance as found; `variance` is what sizes and the rate add.
    """
    nearest = np.rint(count)
    off, loose = count - nearest, min(3 * timing, 1.0) * min(nearest, 1.0)
    variance += max(timing - 1 / 3, 0.0) * size * size
    for index in range(cells):
        mass[index] = 0.0
    for step in range(-1, 2):
        strict = max(step * off, 0.0) if step else 1 - abs(off)
        chance = strict + loose * (((0.5 + step * off) ** 2 / 2 if step else 0.75 - off * off) - strict)
        lumps = nearest + step
        if chance > 0:
            bell(max(lumps * size, 1e-9), variance * lumps / count, origin, cell, cells, spare)
            for index in range(cells):
                mass[index] += chance * spare[index]


@kernel_part
def split_off_large(lump: Floats, first_large: int, large: Floats, cells: int) -> tuple[float, float]:
    """Copy the lumps of `first_large` cells or more; return what the others add to the mean and the mean square."""
    small = small_mean = small_square = 0.0
    for index in range(cells):
        large[index] = lump[index] if index >= first_large else 0.0
        if index < first_large:
            small += lump[index]
            small_mean += lump[index] * index
            small_square += lump[index] * index * index
    large[0] = small
    return small_mean, small_square
