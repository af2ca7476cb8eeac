"""Choosing the figures that would have predicted the past best, held near their defaults where it says little."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from stockage_core.arrays import Floats

Figures = Mapping[str, float]


class Prior(NamedTuple):
    default: float
    leeway: float  # a standard deviation


class Misfit(NamedTuple):
    """For each prediction: the loss, its slope and its expected curvature."""

    loss: Floats
    slope: Floats
    curvature: Floats


def defaults(priors: Mapping[str, Prior]) -> dict[str, float]:
    return {name: prior.default for name, prior in priors.items()}


def fit(
    priors: Mapping[str, Prior], predict: Callable[[Figures], Floats], judge: Callable[[Floats], Misfit], weight: Floats
) -> dict[str, float]:
    """Minimise the weighted loss plus a normal penalty, by Gauss-Newton steps that are halved until they pay."""
    default, leeway = np.array(list(priors.values())).T

    def figures(place: Floats) -> dict[str, float]:
        return dict(zip(priors, (default + leeway * place).tolist(), strict=True))

    def assess(place: Floats) -> tuple[float, Floats, Misfit]:
        predicted = predict(figures(place))
        misfit = judge(predicted)
        return float((weight * misfit.loss).sum() + (place**2).sum() / 2), predicted, misfit

    place, identity = np.zeros(len(priors)), np.eye(len(priors))
    loss, predicted, misfit = assess(place)
    for _ in range(20):
        slopes = np.array([(predict(figures(place + 1e-6 * axis)) - predicted).ravel() / 1e-6 for axis in identity])
        # einsum adds in one order whatever the number of cores; a matrix product does not.
        gradient = np.einsum("in,n->i", slopes, (weight * misfit.slope).ravel()) + place
        curvature = np.einsum("in,jn->ij", slopes * (weight * misfit.curvature).ravel(), slopes) + identity
        step = -np.linalg.solve(curvature, gradient)
        if -(gradient * step).sum() < 0.005:
            break
        step /= max(np.abs(step).max() / 1.5, 1.0)
        for _ in range(6):
            tried = assess(np.clip(place + step, -6, 6))
            if tried[0] < loss:
                break
            step /= 2
        else:
            break
        place, (loss, predicted, misfit) = np.clip(place + step, -6, 6), tried
    return figures(place)


def combine(figures: Figures, features: Mapping[str, Floats | float]) -> Floats:
    return np.asarray(sum(figures[name] * feature for name, feature in features.items()))


def combine_positive(logarithms: Figures, features: Mapping[str, Floats | float]) -> Floats:
    return combine({name: np.exp(figure) for name, figure in logarithms.items()}, features)


def pinball_misfit(miss: Floats, risk: Floats, corner: Floats | float, density: Floats) -> Misfit:
    """What stocking to a quantile costs when demand passes it by `miss`, with the corner at 0 rounded.

    `miss` has a row for each observation of the same quantile. `density` is the expected one, over the risk.
    """
    rounded = np.sqrt(miss**2 + corner)
    loss, slope = (rounded + miss) / 2 - risk * miss, risk - (miss / rounded + 1) / 2
    return Misfit(loss.mean(0), slope.mean(0), risk * density)


def ratio_misfit(log_ratio: Floats, cap: float) -> Misfit:
    """The gamma deviance of observed over predicted, except that no one ratio pulls harder than `cap` does."""
    ratio = np.exp(np.clip(log_ratio, -60, 60))
    loss = (cap + 1) * np.log1p(ratio / cap) - log_ratio
    return Misfit(loss, 1 - (cap + 1) * ratio / (cap + ratio), np.ones_like(ratio))
