"""The rules that Stockage is measured against."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.policy import memo
from stockage_core.policy.terms import Levels, Terms


def days_of_supply(terms: Terms, category_split_price: float = 10.0) -> Levels:
    """The 1957 rule of Air Force Manual 67-1.

    R is demand in the pipeline time plus 15 days. Q is 90 days' demand below the split price (Category III) and
    60 days' from it (Category II), at least 1.
    """
    daily = terms.annual_demand / DAYS_PER_YEAR
    point = np.rint(terms.annual_demand * terms.pipeline_years + 15 * daily)
    quantity = np.maximum(np.rint(daily * np.where(terms.unit_price < category_split_price, 90, 60)), 1)
    return Levels(point.astype(np.int64), quantity.astype(np.int64))


def normal_safety_stock(terms: Terms, cycle_service: float = 0.95) -> Levels:
    """The usual ERP formula: an economic order quantity, and R = mean + z·σ of pipeline demand, rounded up."""
    mean, vmr = memo.pipeline_demand(terms)
    point = np.maximum(np.ceil(mean + ndtri(cycle_service) * np.sqrt(mean * vmr)), 0)
    return Levels(point.astype(np.int64), np.floor(memo.economic_quantity(terms) + 0.5).astype(np.int64))
