import numpy as np
import pytest
from numba import njit
from scipy import stats

from stockage_core.policy.optimal.convolution import BLOCK, convolve
from stockage_core.policy.optimal.pipeline_demand import compound

CELLS = [1, BLOCK - 1, BLOCK, BLOCK + 1, 45]


@njit(error_model="numpy")
def both(first, lump, count, count_vmr, cells):
    """The rows start full of rubbish, as those of a solver's table do."""
    found = np.full((3, cells + BLOCK), np.nan)
    convolve(first, lump, cells, found[0])
    compound(count, count_vmr, lump, cells, found[1], found[2])
    return found[0, :cells], found[1, :cells]


@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("number", [stats.poisson(3), stats.nbinom(1.5, 0.25), stats.binom(12, 0.25)])
def test_sums_in_blocks_equal_those_taken_term_by_term(number, cells):
    random = np.random.default_rng(cells)
    first, lump = random.random(cells), np.append(0, random.dirichlet(np.ones(60)))[:cells]
    rows = (np.append(row, np.full(BLOCK, np.nan)) for row in (first, lump))
    convolved, total = both(*rows, number.mean(), number.var() / number.mean(), cells)
    assert convolved == pytest.approx(np.convolve(first, lump)[:cells], rel=1e-12)

    wanted, power = np.zeros(cells), np.eye(cells)[0]
    for lumps in range(cells):
        wanted, power = wanted + number.pmf(lumps) * power, np.convolve(power, lump)[:cells]
    assert total == pytest.approx(wanted, rel=1e-9)
