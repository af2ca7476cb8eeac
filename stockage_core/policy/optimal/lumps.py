"""A lump is what a line issues on a day when it issues anything. Its distribution is a short list of sizes."""

from __future__ import annotations

import math

import numpy as np

from stockage_core.arrays import Floats
from stockage_core.policy.optimal.compiling import kernel_part

MAX_SIZES = 256


@kernel_part
def learned_lumps(
    mean: float,
    spread: float,
    tail: float,
    usual: float,
    usual_share: float,
    shape: Floats,
    size: Floats,
    chance: Floats,
) -> int:
    """Fill `size` and `chance` from `lump_shape`, with a spike at the usual size; return how many were filled."""
    count = len(shape[0])
    total = 0.0
    for index in range(count):
        size[index] = math.exp(spread * shape[1, index] + tail * shape[2, index])
        total += size[index] * shape[0, index]
    rest = (mean - usual_share * usual) / (1 - usual_share)
    least = 1.0 if rest >= 1 else 0.0
    for index in range(count):
        size[index] = least + (rest - least) * size[index] / total
        chance[index] = (1 - usual_share) * shape[0, index]
    size[count], chance[count] = usual, usual_share
    return count + 1


@kernel_part
def negative_binomial_lumps(daily_demand: float, vmr: float, size: Floats, chance: Floats) -> int:
    """The same for a day's demand that is negative binomial, given that it is not zero."""
    vmr = max(vmr, 1.00001)
    shape, log_odds = daily_demand / (vmr - 1), math.log1p(-1 / vmr)
    deviation = math.sqrt(daily_demand * vmr)
    first = max(1.0, np.floor(daily_demand - 7 * deviation))
    count, peak = 0, -np.inf
    while count < MAX_SIZES:
        width = max(1.0, np.floor(min(first / 12, max(deviation, vmr) / 4)))
        middle = first + (width - 1) / 2
        size[count] = middle
        chance[count] = math.lgamma(middle + shape) - math.lgamma(middle + 1) + middle * log_odds + math.log(width)
        peak = max(peak, chance[count])
        count += 1
        first += width
        if middle > daily_demand and chance[count - 1] < peak - 23:
            break
    total = 0.0
    for index in range(count):
        chance[index] = math.exp(chance[index] - peak)
        total += chance[index]
    for index in range(count):
        chance[index] /= total
    return count


@kernel_part
def on_lattice(size: Floats, chance: Floats, count: int, cell: float, cells: int, mass: Floats) -> float:
    """Share each size between the two nearest multiples of `cell`, keeping the mean; return the mean square.

    What falls beyond `cells` is left out of `mass`, but not out of the mean square.
    """
    for index in range(cells + 1):
        mass[index] = 0.0
    square = 0.0
    for index in range(count):
        place = size[index] / cell
        below = np.floor(place)
        part = place - below
        square += chance[index] * (place * place + part * (1 - part))
        if below < cells:
            mass[int(below)] += chance[index] * (1 - part)
            mass[int(below) + 1] += chance[index] * part
    return square * cell * cell


@kernel_part
def cell_width(span: float, cells: int, unit: float, usual: float) -> float:
    """A width that covers about `span` in `cells`: one unit if that will do, else one that divides the usual size."""
    width = span / cells
    if width < 1.4 * unit:
        return unit
    return usual / np.rint(usual / width) if usual > width else width
