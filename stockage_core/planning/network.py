"""Each line's Links: the step that sets a depot and its bases together, before each is solved alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR, Flags, Floats, Ints
from stockage_core.planning.depots.chain import depots_above
from stockage_core.planning.depots.charts import LEFT_ON_ARRIVAL
from stockage_core.planning.depots.phase import as_suppliers
from stockage_core.planning.depots.system import System, consumers_of
from stockage_core.planning.shard import Shard
from stockage_core.planning.solve import PASSED_SHARE, WAITS, levels_of, limits_of, lumps_of, terms_of
from stockage_core.planning.status import RETIRED, STATUS, decide_status
from stockage_core.planning.targets.multipliers import Multipliers, blended_by_item, steered
from stockage_core.planning.tonight import Tonight
from stockage_core.planning.triggers import has_moved
from stockage_core.policy.limits import fixed_at
from stockage_core.policy.network import Inertia, Lines, coordinate
from stockage_core.tables.planning import OPTIMAL, Costs, FixedLevels, LineTerms, SolverInputs
from stockage_core.tables.rows import beside, flags, numbers, splice

_FIXED = pl.col("fixed_point").is_not_null()
_MOST_GROWTH = 100
_LOT = pl.col("reorder_cost") * PASSED_SHARE * pl.col("annual_demand") / pl.col("holding_rate") / pl.col("unit_price")
_ECONOMIC_LOT = (2 * _LOT).sqrt()
# Here the memorandum's charts set a depot's stock: its bases will seldom draw on it, or it buys all that they will.
_BY_CHART = pl.col("phase").is_in(["limited", "reserve"]) | (_ECONOMIC_LOT.clip(pl.col("step")) > LEFT_ON_ARRIVAL)


def with_links(shard: Shard, tonight: Tonight, multipliers: Multipliers) -> Shard:
    supplier, review = shard.links["supplier"].to_numpy(), tonight.settings.review
    if not (supplier >= 0).any() or not flags(shard.terms, OPTIMAL).any():
        return shard
    lines = _as_solved(shard, tonight, multipliers)
    waits, joint = _parts(beside(shard.terms, lines), supplier)
    ahead = np.where(waits, numbers(lines, "outlook")[supplier] / numbers(lines, pl.col("season_index").clip(1e-3)), 1)
    own = {"customer_share": _only(joint, numbers(lines, "own_share")), "demand_ahead": _only(waits, ahead)}
    # A floor is for customers, unless the depot's own section sets it.
    for_bases = pl.Series(joint) & (lines["own_share"] == 0) & shard.terms["min_fill_rate_source"].ne_missing("site")
    floor = pl.when(~for_bases).then("min_fill_rate")
    shard, lines = replace(shard, terms=LineTerms.cast(shard.terms.with_columns(floor))), lines.with_columns(floor)
    settled = _settled(shard, lines, supplier, tonight)
    lines = lines.with_columns(pl.col("unit_price").fill_null(0), **own)

    fixed, per_step_year = flags(lines, _FIXED), numbers(lines, "step") * DAYS_PER_YEAR
    levels = levels_of(lines.with_columns(pl.col("^fixed_.*$").fill_null(0)), ("fixed_point", "fixed_quantity"))
    limits = fixed_at(limits_of(lines), fixed, levels)
    terms = terms_of(blended_by_item(lines, shard.lines, multipliers), charged=True)
    network = Lines(lumps_of(lines), terms, limits, numbers(lines, PASSED_SHARE), ahead)
    standing = numbers(shard.previous, "induced_cost") * (np.nan if tonight.full else per_step_year)
    inertia = Inertia(standing, settled, min(review.min_saving_share, 0.5), review.range_saving_share)
    found = coordinate(network, np.where(waits, supplier, -1), joint & ~fixed, inertia)
    links = shard.links.with_columns(
        *(_only(waits, years * DAYS_PER_YEAR).alias(name) for name, years in zip(WAITS, found[2:], strict=True)),
        induced_cost=_only(joint & ~fixed, found.induced_cost / per_step_year),
        passed_reorder_cost=_only(found.passed_reorder_cost != 0, found.passed_reorder_cost),
        **own,
    )
    if proposed := shard.proposed:
        floored = LineTerms.cast(proposed.terms.with_columns(shard.terms["min_fill_rate"].filter(shard.suspect)))
        proposed = replace(proposed, terms=floored, links=links.filter(shard.suspect))
    return replace(shard, links=links, proposed=proposed)


def _parts(lines: pl.DataFrame, supplier: Ints) -> tuple[Flags, Flags]:
    """The lines that allow for a wait at their depot; and the depot lines that are set jointly with theirs."""
    active = flags(lines, ~RETIRED & (STATUS != "unpriced"))
    routine = active & ~flags(lines, _BY_CHART)
    drawing = active & (supplier >= 0) & routine[supplier] & flags(lines, PASSED_SHARE > 0)
    waits = drawing & flags(lines, OPTIMAL)
    # A base on the memorandum's methods allows for no wait, so its depot must go on guarding against any.
    allowing, others = (np.bincount(supplier[rows], minlength=lines.height) for rows in (waits, drawing & ~waits))
    return waits, (allowing > 0) & (others == 0) & flags(lines, OPTIMAL & ~pl.col("stands_alone"))


def _as_solved(shard: Shard, tonight: Tonight, multipliers: Multipliers) -> pl.DataFrame:
    """Every line's SolverInputs and status, if bases ordered economic lots.

    A depot has the `own_share` of its demand that it uses itself, and its `outlook`: the demand of its coming pipeline
    time, over that of an average season at today's programme.
    """

    def inputs(part: Shard) -> pl.DataFrame:
        known = steered(part.terms, multipliers)[0], part.estimates, part.supplied, part.links
        return beside(*known, decide_status(part, tonight)).select(*SolverInputs.column_names(), STATUS)

    lines, at_depot = inputs(shard), flags(shard.lines, pl.col("role") == "depot")
    chain = depots_above(shard.links["supplier"].to_numpy(), numbers(lines, PASSED_SHARE))
    demand = numbers(lines, "annual_demand")
    drawn = np.bincount(chain["depot"], (demand * ~at_depot)[chain["line"]] * chain["share"].to_numpy(), lines.height)
    lot = pl.max_horizontal(_ECONOMIC_LOT.fill_nan(None).clip(0, 1e12), "unit_pack", "min_order", "step")
    state = lines.with_columns(annual_demand=np.where(drawn > 0, drawn, demand)).select(
        STATUS,
        position=pl.lit(shard.lines["on_hand"]),
        reorder_point=pl.col("fixed_point").fill_null(0),
        order_quantity=pl.coalesce("fixed_quantity", (lot / pl.col("step")).round() * pl.col("step")),
    )
    depots = shard.take(at_depot)
    system = System.of(depots, consumers_of(shard, state), tonight)
    depots = as_suppliers(depots, system, pl.zeros(system.depots, eager=True), tonight)
    own_use = system.summed(numbers(system.consumers, pl.col("annual_demand") * ~pl.col("is_base")))
    coming = pl.Series(system.mean_rate(np.full(system.depots, tonight.day), numbers(depots.terms, "pipeline_days")))
    rate = pl.col("annual_demand")
    outlook = (coming / rate).fill_nan(1).clip(1, _MOST_GROWTH) * pl.col("season_index")
    above = inputs(depots).with_columns(
        rate * outlook, outlook=outlook, own_share=(pl.Series(own_use) / rate).fill_nan(0)
    )
    return splice(lines.with_columns(outlook=1.0, own_share=1.0), at_depot, above)


def _settled(shard: Shard, lines: pl.DataFrame, supplier: Ints, tonight: Tonight) -> Flags:
    """The depot lines of items whose terms and whole demand are as they were when their levels were last computed."""
    review, previous = tonight.settings.review, shard.previous.with_columns(unit_price="computed_price")
    if not previous["induced_cost"].count():
        return np.zeros(lines.height, bool)
    names = [*Costs.column_names(), *FixedLevels.column_names(), "system_demand"]
    old = (pl.lit(tonight.as_of) - previous["computed_on"]).dt.total_days() >= review.max_age_days
    unsettled = has_moved(lines.select(names), previous, review.material_change)
    ahead = has_moved(lines.select("season_index", "event_units"), previous, review.material_change)
    unsettled |= flags(lines, (old | pl.Series(ahead)) & pl.col("system_demand").is_not_null())
    chain = depots_above(supplier, np.ones(lines.height))
    line, depot = chain["line"].to_numpy(), chain["depot"].to_numpy()
    unsettled[depot[unsettled[line]]] = True
    unsettled[line[unsettled[depot]]] = True
    return ~unsettled


def _only(rows: Flags, figure: Floats) -> pl.Series:
    return pl.Series(np.where(rows, figure, np.nan), nan_to_null=True)
