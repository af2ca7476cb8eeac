"""Each family against scipy's distributions or a direct convolution."""

import numpy as np
import pytest
from scipy import stats

from stockage_core.demand.families import FAMILIES, GEOMETRIC_POISSON, HURDLE, NEGATIVE_BINOMIAL, POISSON


def at(function, units, mean, spread, active=0.4):
    units = np.asarray(units, float)
    return function(units, *(np.full(len(units), float(value)) for value in (mean, active, spread)))


def convolved(mean, vmr, most):
    """Geometric-Poisson chances, as a Poisson mixture of sums of geometric batches."""
    batch, units = (vmr + 1) / 2, np.arange(most)
    batches = np.arange(1, most)[:, None]
    chances = (stats.poisson.pmf(batches, mean / batch) * stats.nbinom.pmf(units - batches, batches, 1 / batch)).sum(0)
    chances[0] = np.exp(-mean / batch)
    return chances


@pytest.mark.parametrize(("mean", "vmr"), [(0.2, 1.01), (3, 4), (40, 9), (5, 60)])
def test_chances_and_tails_equal_their_references(mean, vmr):
    units, more = np.arange(150), mean / 0.1 - 1
    size = stats.nbinom.pmf(units - 1, 1 / (vmr - 1), 1 / (1 + (vmr - 1) * more))
    references = {
        POISSON: stats.poisson.pmf(units, mean),
        NEGATIVE_BINOMIAL: stats.nbinom.pmf(units, mean / (vmr - 1), 1 / vmr),
        GEOMETRIC_POISSON: convolved(mean, vmr, 150),
        HURDLE: np.where(units == 0, 0.9, 0.1 * size),
    }
    for family, chances in references.items():
        assert np.exp(at(family.log_chance, units, mean, vmr - 1, 0.1)) == pytest.approx(chances, rel=1e-6, abs=1e-200)
        assert at(family.tail, units[1:], mean, vmr - 1, 0.1) == pytest.approx(1 - chances.cumsum()[:-1], abs=1e-8)


def test_geometric_poisson_stays_close_where_it_turns_to_its_normal_limit():
    chances, units = convolved(900, 4, 1300), np.array([750, 850, 900, 950, 1100])
    assert np.exp(at(GEOMETRIC_POISSON.log_chance, units, 900, 3)) == pytest.approx(chances[units], rel=0.01)
    assert at(GEOMETRIC_POISSON.tail, units, 900, 3) == pytest.approx(1 - chances.cumsum()[units - 1], abs=0.01)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
@pytest.mark.parametrize(("mean", "spread"), [(0.5, 1e-3), (1e9, 1e-3), (1e9, 1e10), (0.5, 1e10)])
def test_extremes_are_finite(family, mean, spread):
    units = [1, 7, 1e5, 1e9]
    assert np.isfinite(at(family.log_chance, units, mean, spread)).all()
    tails = at(family.tail, units, mean, spread)
    assert ((tails >= 0) & (tails <= 1 + 1e-9)).all()
