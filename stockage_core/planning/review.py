"""One shard's night: bases first, then each tier of depots above them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from stockage_core.arrays import Flags
from stockage_core.planning.adopt import adopt
from stockage_core.planning.depots.chain import site_tiers
from stockage_core.planning.depots.charts import Horizon
from stockage_core.planning.depots.phase import as_suppliers
from stockage_core.planning.depots.system import STOCK, System, consumers_of
from stockage_core.planning.expiry import expiring_units
from stockage_core.planning.grounds import grounds_of
from stockage_core.planning.holds import find_holds, held_list, in_question
from stockage_core.planning.jobs import NOTICE, net_of_held
from stockage_core.planning.network import with_links
from stockage_core.planning.orders import from_below, order, position
from stockage_core.planning.peers import FOR_PEERS
from stockage_core.planning.plan import Plan
from stockage_core.planning.shard import Shard
from stockage_core.planning.status import COMPUTED, DROPPED, HAS_LEVELS, decide_status, with_range
from stockage_core.planning.targets.multipliers import Multipliers, steered
from stockage_core.planning.tonight import Tonight
from stockage_core.planning.triggers import find_triggers
from stockage_core.tables.planning import Ordering, State
from stockage_core.tables.rows import beside, flags, interleaved, numbers


def review_shard(shard: Shard, tonight: Tonight, multipliers: Multipliers) -> Plan:
    tier_of = pl.col("site").replace_strict(site_tiers(tonight.sites), default=0, return_dtype=pl.Int32)
    tiers = numbers(shard.lines, pl.when(pl.col("role") == "depot").then(tier_of.clip(1)).otherwise(0))
    shard = with_links(shard, tonight, multipliers)

    def reviewed(tier: int, below: _Below | None) -> tuple[Flags, Plan]:
        own = shard.take(tiers == tier).compacted()
        return tiers == tier, _with_holds(own, partial(_review, tonight, multipliers, below), tonight)

    done = [reviewed(0, None)]
    for tier in np.unique(tiers[tiers > 0]):
        stock = interleaved([(rows, plan.state[STOCK]) for rows, plan in done])
        orders = interleaved([(rows, plan.ordering[["order", "held_for_jobs"]]) for rows, plan in done])
        done.append(reviewed(tier, _Below(consumers_of(shard, stock), beside(shard.lines, orders))))
    state = interleaved([(rows, plan.state) for rows, plan in done])
    ordering = interleaved([(rows, plan.ordering) for rows, plan in done])
    return Plan(shard, State.cast(state), Ordering.cast(ordering), pl.concat(plan.held for _, plan in done))


class _Below(NamedTuple):
    consumers: pl.DataFrame
    orders: pl.DataFrame


def _with_holds(shard: Shard, review: Callable[[Shard], Plan], tonight: Tonight) -> Plan:
    """Review without suspect evidence, and with it. Where that matters, review again at the levels that stand."""
    plan = review(shard)
    rows, rest = in_question(plan), replace(plan, state=State.cast(plan.state.with_columns(suspect_since=None)))
    return rest.spliced(rows, _held(shard.take(rows), plan.take(rows), review, tonight)) if rows.any() else rest


def _held(shard: Shard, trusted: Plan, review: Callable[[Shard], Plan], tonight: Tonight) -> Plan:
    """The plan's own shard will not do, since at a depot it has been given its bases' demand."""
    # Where levels are not computed there is nothing to hold, and the evidence waits until they are.
    asked = shard.suspect & flags(trusted.state, COMPUTED | (not tonight.settings.holds.enabled))
    proposed = trusted
    if shard.proposed and asked.any():
        proposed = trusted.spliced(asked, review(shard.proposed.take(asked[shard.suspect])))
    holds = find_holds(trusted, proposed, tonight)
    plan, rows = proposed, holds["ruled_status"].is_not_null().to_numpy()
    if rows.any():
        rulings = beside(shard.rulings, holds.select("^ruled_.*$")).filter(rows)
        standing = review(replace(shard.take(rows), rulings=rulings))
        plan = plan.spliced(rows, replace(standing, held=held_list(holds.filter(rows), standing)))
    return replace(plan, state=State.cast(plan.state.with_columns(holds["suspect_since"], holds["accepted_level"])))


def _review(tonight: Tonight, multipliers: Multipliers, below: _Below | None, shard: Shard) -> Plan:
    previous, horizon = shard.previous, None
    held_below: pl.Series | float = 0.0
    if below:
        system = System.of(shard, below.consumers, tonight)
        shard = as_suppliers(shard, system, from_below(shard.lines, below.orders, "order"), tonight)
        usage, held_below = net_of_held(shard.usage, from_below(shard.lines, below.orders, "held_for_jobs"))
        shard = replace(shard, usage=usage)
        horizon = Horizon.of(shard, system)
    expiring = expiring_units(beside(shard.lines, shard.terms, shard.usage, shard.estimates), NOTICE, tonight)
    status = decide_status(shard, tonight).with_columns(expiring)
    status = status.with_columns(position=position(shard, status, tonight))
    terms, moved_target = steered(shard.terms, multipliers)
    grounds = grounds_of(shard, terms, status, horizon)
    triggers = find_triggers(shard, grounds, status, moved_target, tonight)
    basis = adopt(shard, grounds, beside(status, triggers), horizon, multipliers, tonight)

    known = shard.lines, shard.terms, shard.usage, shard.supplied, shard.evidence
    state = with_range(beside(*known, status, triggers, basis, previous.select("accepted_level"))).with_columns(
        grounds["unit_price"],
        previous_reorder_point=previous["reorder_point"],
        previous_order_quantity=previous["order_quantity"],
    )
    moved = (pl.col(name).ne_missing(previous[name]) for name in ("reorder_point", "order_quantity", "replenished"))
    changed = HAS_LEVELS & pl.any_horizontal(moved)
    changed_on = pl.when(changed).then(pl.lit(tonight.as_of)).otherwise(previous["changed_on"])
    unknown = FOR_PEERS & DROPPED & (previous["unknown_here"].fill_null(False) | previous["reorder_point"].is_null())
    state = State.cast(
        state.with_columns(changed=changed, changed_on=changed_on, unknown_here=pl.when(unknown).then(True))
    )
    return Plan(shard, state, order(shard, state, grounds["remaining_demand"], held_below, tonight))
