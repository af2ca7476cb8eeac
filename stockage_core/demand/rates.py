"""Each line's yearly demand and variance-to-mean ratio: its own figures, leaning on its class while they are thin."""

from __future__ import annotations

import numpy as np
import polars as pl

from stockage_core.arrays import Floats, Ints
from stockage_core.demand.months import experience
from stockage_core.history import History

# The number of issues at which the class's say in the rate, and in the ratio, has halved.
_ISSUES_TO_TRUST_RATE = 4
_ISSUES_TO_TRUST_VMR = 2
# An initial estimate is worth the time in which it expects one issue, within these years.
_INITIAL_YEARS = (0.25, 3.0)


def estimate_rates(lines: pl.DataFrame, history: History, classes: pl.DataFrame) -> pl.DataFrame:
    """`annual_demand`, `vmr` and `class_weight`, one row per line. `classes` has a row for every line's class.

    A line watched T years with n issues gets its own average with weight 1 − w, and a prior rate with weight
    w = K / (K + T·(1 + (n/4)²)). The prior is `initial_demand`, or else its class's issues a year times its own issue
    size, and is worth K years. For few issues that is the gamma-Poisson posterior mean; the term in n lets a busy
    line escape a class that it does not resemble. The ratio is a geometric mean of the class's and the line's own,
    the class's with weight 1 / (1 + (n/2)²). `class_weight` is w where the prior is the class's, and otherwise 0.
    """
    own = experience(history)
    row = lines["property_class"].cast(pl.Enum(classes["property_class"])).to_physical().to_numpy()
    class_vmr, class_issues, class_size, class_years = (
        classes[name].to_numpy()[row] for name in ("vmr", "issues_per_year", "issue_size", "prior_years")
    )
    given_rate, given_vmr, initial = (
        lines[name].to_numpy() for name in ("given_annual_demand", "given_vmr", "initial_demand")
    )
    from_class = np.isnan(initial)
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.where(own.issues > 0, own.units / own.issues, class_size)
        prior_years = np.where(from_class, class_years, np.clip(size / initial, *_INITIAL_YEARS))
    prior_rate = np.where(from_class, class_issues * size, initial)
    trust = _trust(own.issues, _ISSUES_TO_TRUST_RATE)
    evidence_years = prior_years + own.years * trust
    weight = prior_years / evidence_years
    rate = weight * prior_rate + own.units * trust / evidence_years

    own_vmr = np.maximum(own.vmr, 1)
    vmr = own_vmr * (class_vmr / own_vmr) ** (1 / _trust(own.issues, _ISSUES_TO_TRUST_VMR))
    return pl.DataFrame(
        {
            "annual_demand": np.where(np.isnan(given_rate), rate, given_rate),
            "vmr": np.maximum(np.where(np.isnan(given_vmr), vmr, given_vmr), 1),
            "class_weight": np.where(np.isnan(given_rate) & from_class, weight, 0.0),
        }
    )


def _trust(issues: Ints, halving: int) -> Floats:
    return 1 + (issues / halving) ** 2
