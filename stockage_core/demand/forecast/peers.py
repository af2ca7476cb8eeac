"""What is expected of a line before its own history is read: from its class, site, price and item elsewhere."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from stockage_core.arrays import Floats, Ints
from stockage_core.demand.forecast.evidence import Evidence
from stockage_core.demand.forecast.labels import Labels

_LINES_TO_HALF_TRUST = 10.0  # a class or site this small gets half of its own difference from the rest


@dataclass(frozen=True)
class Traits:
    site: Labels
    property_class: Labels
    log_price: Floats  # NaN where there is no price
    item: Ints  # shared by an item's lines at sites of one role: a depot's demand is no peer of a base's

    @classmethod
    def of(cls, lines: pl.DataFrame) -> Traits:
        price = lines["unit_price"].cast(pl.Float64).to_numpy()
        first = pl.col("index").first().over("item", "role")
        item = lines.select("item", "role").with_row_index().select(first).to_series().to_numpy().astype(np.intp)
        log_price = np.log(np.where(price > 0, np.clip(price, 0.01, 1e6), np.nan))
        return cls(Labels.of(lines["site"]), Labels.of(lines["property_class"]), log_price, item)

    def elsewhere(self, figure: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """The figure's weighted mean at the item's other sites, shrunk toward 0, and how far it was trusted."""
        total, weights = (np.bincount(self.item, part)[self.item] - part for part in (figure * weight, weight))
        weights = np.maximum(weights, 0)
        return total / (weights + 0.5), weights / (weights + 0.5)


@dataclass(frozen=True)
class Norm:
    """A logarithm as the sum of effects."""

    overall: float
    log_price: float = 0.0  # the typical one
    per_log_price: float = 0.0
    by_class: Mapping[str, float] = field(default_factory=dict)
    by_site: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def fit(cls, traits: Traits, figure: Floats, weight: Floats, default: float) -> Norm:
        overall = float(((weight * figure).sum() + 0.1 * default) / (weight.sum() + 0.1))
        priced = weight * np.isfinite(traits.log_price)
        typical = float((priced * np.nan_to_num(traits.log_price)).sum() / max(priced.sum(), 1e-9))
        price, left = np.nan_to_num(traits.log_price - typical), figure - overall
        slope = float((weight * price * left).sum() / ((weight * price**2).sum() + 30))
        left = left - slope * price
        effects = []
        for labels in (traits.site, traits.property_class):
            total, weights = (np.bincount(labels.code, part, len(labels.names)) for part in (weight * left, weight))
            effect = total / (weights + _LINES_TO_HALF_TRUST)
            left = left - effect[labels.code]
            effects.append(dict(zip(labels.names, effect.tolist(), strict=True)))
        return cls(overall, typical, slope, by_site=effects[0], by_class=effects[1])

    def of(self, traits: Traits) -> Floats:
        price = self.per_log_price * np.nan_to_num(traits.log_price - self.log_price)
        groups = traits.site.look_up(self.by_site) + traits.property_class.look_up(self.by_class)
        return np.asarray(self.overall + price + groups)


@dataclass(frozen=True)
class Peers:
    """Logarithms, one per line."""

    rate: Floats  # of lumps a year
    rate_elsewhere: Floats  # how far the item's other sites are above their own norms
    rate_siblings: Floats  # 0 to 1: how much those sites have to say
    size: Floats  # of the mean lump's excess over one unit
    size_elsewhere: Floats
    size_siblings: Floats


@dataclass(frozen=True)
class Norms:
    """With no history at all: a lump a year, of one or two units."""

    rate: Norm = field(default_factory=lambda: Norm(0.0))
    size: Norm = field(default_factory=lambda: Norm(-1.5))

    @classmethod
    def fit(cls, traits: Traits, evidence: Evidence) -> Norms:
        usual = cls()
        return cls(
            Norm.fit(traits, *_own_rate(evidence), usual.rate.overall),
            Norm.fit(traits, *_own_size(evidence), usual.size.overall),
        )

    def level_with(self, other: Norms) -> Norms:
        """A shorter history hides slow lines and flatters the norm, which trials must not learn to undo."""
        return Norms(replace(self.rate, overall=other.rate.overall), replace(self.size, overall=other.size.overall))

    def peers(self, traits: Traits, evidence: Evidence) -> Peers:
        rate, size = self.rate.of(traits), self.size.of(traits)
        own_size, size_weight = _own_size(evidence)
        expected = np.exp(rate) * evidence.years
        surprise = np.log((evidence.count + 1) / (expected + 1))
        return Peers(
            rate,
            *traits.elsewhere(surprise, 1 - 1 / (1 + expected + evidence.count)),
            size,
            *traits.elsewhere(own_size - size, size_weight),
        )


def log_excess(size: Floats, lumps: Floats) -> Floats:
    """The logarithm of a mean lump's excess over one unit. A line that only ever issued 1 may yet issue 2."""
    return np.asarray(np.log(np.maximum(size - 1, 0) + 0.5 / (lumps + 1)))


def _own_rate(evidence: Evidence) -> tuple[Floats, Floats]:
    return np.log((evidence.count + 0.5) / (evidence.years + 0.02)), np.minimum(evidence.count, 1)


def _own_size(evidence: Evidence) -> tuple[Floats, Floats]:
    lumps = evidence.size_lumps
    return log_excess(evidence.size[0], np.minimum(lumps, 3)), lumps / (lumps + 1)
