"""Depots and the sites that they supply, stocked as one system. See docs/depots.md.

A depot that runs out hurts no customer by itself: it makes its sites' orders wait, and they hold more or run short.
So the depot is solved alone with an induced cost β on each unit that it owes for a year (Andersson, Axsäter and
Marklund, 1998), and each site alone with the wait that follows in its pipeline time (Sherbrooke, Operations Research
16, 1968). For each depot line, β is searched for the least real cost of the depot and its sites together.

A depot that may go unstocked has one more choice, written β = 0: to cross-dock. It buys each order as it comes, so its
sites wait its whole pipeline time and bear its reorder cost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stockage_core.arrays import Flags, Floats, Ints
from stockage_core.policy import optimal
from stockage_core.policy.network.frontier import best_power
from stockage_core.policy.network.links import Lines, Links, linked
from stockage_core.policy.network.sample import sample_weights
from stockage_core.policy.terms import Levels

__all__ = ["Inertia", "Lines", "Links", "coordinate", "linked"]

# Of 2, times the holding cost, for the least β. A depot that must be stocked has stock at least half the time.
_LEAST_POWER, _LEAST_OPTIONAL_POWER = 0, -7


class Inertia(NamedTuple):
    standing: Floats  # each line's present β, and NaN if it has none
    settled: Flags  # nothing has moved since that was found, so it is not searched for again
    to_move: float = 0.0  # the shares of a system's cost that another β must save,
    to_change_range: float = 0.0  # and a change to or from cross-docking


def coordinate(lines: Lines, supplier: Ints, steered: Flags, inertia: Inertia) -> Links:
    """`supplier` is the row of the line that supplies each, or −1. A depot line has a β only if it is `steered`."""
    tier, drawing = _tiers(supplier), np.flatnonzero(supplier >= 0)
    # A site's stock, and what a wait costs it, go roughly with the root of its demand.
    weight, size = np.zeros(len(tier)), np.sqrt(lines.terms.annual_demand * lines.passed_share)
    weight[drawing] = sample_weights(supplier[drawing], size[drawing])
    network = _Network(lines, np.where(weight > 0, supplier, -1), weight, tier, steered, inertia)
    links = Links(*np.zeros((len(Links._fields), len(tier))))
    for level in range(tier.max(initial=0), 0, -1):
        depots = np.flatnonzero(tier == level)
        induced, passed, _ = network.solve(depots, lines.take(depots).with_links(links.take(depots)), priced=False)
        rows, depot = _among(supplier, depots)
        for figure, value in zip(links, passed.take(depot), strict=True):
            figure[rows] = value
        links.induced_cost[depots] = induced
        links.passed_reorder_cost[depots] -= passed.passed_reorder_cost
    return links


@dataclass(frozen=True)
class _Network:
    lines: Lines
    supplier: Ints  # of the sampled lines alone
    weight: Floats
    tier: Ints
    steered: Flags
    inertia: Inertia

    def solve(self, rows: Ints, depots: Lines, priced: bool) -> tuple[Floats, Links, Floats]:
        """Each depot line's β, what it passes down, and if `priced` the yearly cost of it and all below it."""
        steered, standing, optional = self.steered[rows], self.inertia.standing[rows], depots.limits.optional
        least = np.where(optional, _LEAST_OPTIONAL_POWER, _LEAST_POWER)
        allowed = (standing > depots.holding_cost * 2 ** (least - 0.5)) | (optional & (standing == 0))
        induced = np.where(steered, np.where(allowed, standing, np.nan), 0)
        searched = steered & ~(allowed & self.inertia.settled[rows])
        wait, total = np.stack(depots.resupply_years), np.zeros(len(rows))
        # Whether a steered depot is stocked is settled here, and not by its own cost.
        stocked = replace(depots, limits=replace(depots.limits, optional=optional & ~steered))

        if (given := ~searched & (~steered | (induced > 0))).any():
            own = stocked.take(given)
            offer = np.stack(optimal.frontier(own.lumps, own.terms, own.limits, induced[given], 1))[..., 0]
            total[given], wait[:, given] = offer[2], offer[3:]
        if (at := searched).any():
            found = self._search(rows[at], stocked.take(at), optional[at], least[at], induced[at])
            induced[at], total[at], wait[0, at], wait[1, at] = found
        passed = depots.passed_down(wait[0], wait[1], steered & (induced == 0))
        if priced and not searched.all():
            total[~searched] += self.sites_cost(rows[~searched], passed.take(np.flatnonzero(~searched)))
        return induced, passed, total

    def _search(self, rows: Ints, depots: Lines, optional: Flags, least: Ints, standing: Floats) -> Floats:
        """Rows of β, the total, and the wait's mean and standard deviation."""
        _, _, to_move, to_change_range = self.inertia
        kept = np.log2(np.where(standing > 0, standing, np.nan) / depots.holding_cost).round()
        margin = np.where(standing > 0, to_move, (standing == 0) * to_change_range)
        found = best_power(depots, lambda some, passed: self.sites_cost(rows[some], passed), least, kept, margin)
        best = np.stack([depots.holding_cost * 2**found.power, found.total, found.wait_years, found.wait_years_sd])

        to_beat = found.total * np.where(standing > 0, 1 - to_change_range, 1)
        tried = np.flatnonzero(optional & (found.sites_cost < to_beat))  # its sites will cost no less than they do now
        own, nothing = depots.take(tried), np.zeros(len(tried))
        # It passes whole packs on, but is left holding the rest of a minimum order.
        least_order = np.where(own.limits.min_quantity > own.limits.step, own.limits.min_quantity, 1)
        none = Levels(np.full(len(tried), -1), least_order)
        total = optimal.outlook(own.lumps, replace(own.terms, reorder_cost=nothing), none).annual_cost
        total = total + self.sites_cost(rows[tried], own.passed_down(*own.resupply_years, cross_docks=True))
        docks = total < to_beat[tried]
        best[:, tried[docks]] = np.stack([nothing, total, *own.resupply_years])[:, docks]
        return best

    def sites_cost(self, depots: Ints, passed: Links) -> Floats:
        """The least yearly cost of all that is below each of these depot lines, given what it passes down."""
        rows, depot = _among(self.supplier, depots)
        lines, cost = self.lines.take(rows).with_links(passed.take(depot)), np.zeros(len(rows))
        if (supplies := self.tier[rows] > 0).any():
            cost[supplies] = self.solve(rows[supplies], lines.take(supplies), priced=True)[2]
            lines = lines.take(~supplies)
        cost[~supplies] = optimal.plan(lines.lumps, lines.terms, lines.limits)[1].annual_cost
        return np.bincount(depot, cost * self.weight[rows], len(depots)).astype(np.float64)


def _among(supplier: Ints, depots: Ints) -> tuple[Ints, Ints]:
    """The rows that these depot lines supply, and the place of each one's depot among them."""
    place = np.full(len(supplier) + 1, -1)
    place[depots] = np.arange(len(depots))
    rows = np.flatnonzero(place[supplier] >= 0)
    return rows, place[supplier[rows]]


def _tiers(supplier: Ints) -> Ints:
    """0 for a line that supplies none, and otherwise one more than the highest of those that it supplies."""
    tier = np.zeros(len(supplier), np.int32)
    below: Ints = np.flatnonzero(supplier >= 0)
    while len(below):
        above = np.unique(supplier[below])
        tier[above] = tier.max() + 1
        below = above[supplier[above] >= 0]
    return tier
