"""Build one shard: its lines, with all that the tables say of each, and their history."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from stockage_core.arrays import Ints, day_number
from stockage_core.history import History
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.sharding.demand_rows import latest_facts, recurring_only, under_successors, without_duplicates
from stockage_core.ingest.sharding.fleet import Fleet
from stockage_core.ingest.sharding.packing import pack
from stockage_core.ingest.sharding.planner_rows import mark_one_time, note_unknown_lines, plannable
from stockage_core.ingest.tables.catalogue import beside, look_up
from stockage_core.ingest.tables.holdings import BALANCES
from stockage_core.tables import KEY
from stockage_core.tables.inputs import Lines

ONE_CLASS = "ALL"
_NATO_STOCK_NUMBER = r"^([0-9]{4})[- ]?[0-9]{2}[- ]?[0-9]{3}[- ]?[0-9]{4}$"
_MAX_DENSE_KEYS = 50_000_000
MOST_PEERS = 12  # lines for each one in use, so that a sparse network of many bases stays a manageable size


@dataclass(frozen=True)
class Shard:
    lines: pl.DataFrame  # without the columns that no table fills
    history: History
    planned: pl.DataFrame
    issue_rows: int  # that were used


class _Keys:
    """Numbers a shard's possible lines in the order of their names, so that no text is sorted line by line."""

    def __init__(self, intake: Intake, items: pl.Series) -> None:
        self._sites = intake.names["site"].spelled.arg_sort().to_numpy()
        self._items = items.gather(intake.names["item"].name(items).arg_sort()).to_numpy()
        self._count = len(self._sites) * len(self._items)
        kind = np.int32 if self._count < 2**31 else np.int64
        self._site_key = (np.argsort(self._sites) * len(self._items)).astype(kind)
        self._item_key = np.zeros(len(intake.names["item"]), kind)
        self._item_key[self._items] = np.arange(len(self._items))

    def of(self, rows: pl.DataFrame) -> Ints:
        keys = pl.Series(self._site_key).gather(rows["site"]) + pl.Series(self._item_key).gather(rows["item"])
        return keys.to_numpy()

    def distinct(self, *keys: Ints) -> Ints:
        if self._count > _MAX_DENSE_KEYS:
            return pl.concat(map(pl.Series, keys)).unique().sort().to_numpy()
        present = np.zeros(self._count, bool)
        for some in keys:
            present[some] = True
        return np.flatnonzero(present).astype(self._item_key.dtype)

    def places(self, keys: Ints, among: Ints) -> Ints:
        if self._count > _MAX_DENSE_KEYS:
            return pl.Series(keys).replace_strict(among, np.arange(len(among), dtype=np.int32)).to_numpy()
        place = np.zeros(self._count, np.int32)
        place[among] = np.arange(len(among))
        return place[keys]

    def lines(self, keys: Ints) -> pl.DataFrame:
        site, item = np.divmod(keys, max(len(self._items), 1))
        return pl.DataFrame({"site": self._sites[site], "item": self._items[item]})


def build_shard(fleet: Fleet, shard: int, rows: pl.DataFrame, stock: pl.DataFrame, receipts: pl.DataFrame) -> Shard:
    intake, ledger = fleet.intake, fleet.intake.ledger
    mine = fleet.items["shard"] == shard
    tables = (fleet.catalogue, fleet.decisions, fleet.planned)
    catalogue, decisions, planned = (table.filter(mine.gather(table["item"])) for table in tables)
    rows, used = recurring_only(mark_one_time(fleet, decisions, without_duplicates(rows, ledger)), ledger)
    facts = latest_facts(rows)
    rows, replaced = under_successors(rows.select(*KEY, "date", "quantity"), fleet.replacements, fleet.units)

    keys = _Keys(intake, mine.arg_true())
    issued = keys.of(rows)
    stated = keys.distinct(issued, keys.of(stock))
    named = keys.lines(stated)
    planned = plannable(fleet, planned, pl.concat([named, replaced]), catalogue).select(*KEY, "date", "quantity")
    planned, _ = under_successors(planned, fleet.replacements, fleet.units)
    every = keys.distinct(stated, keys.of(_implied(fleet, named, replaced, catalogue, planned)))
    implied = np.ones(len(every), bool)
    implied[np.searchsorted(every, stated)] = False
    day, quantity = rows["date"].to_physical().to_numpy(), rows["quantity"].to_numpy()
    del rows
    offsets, day, quantity, excess = pack(keys.places(issued, every), day, quantity, len(every))

    lines = _described(fleet, keys.lines(every), catalogue, facts)
    note_unknown_lines(fleet, decisions, lines.select(KEY))
    for table in (stock, receipts, _inherited(fleet, stock), _lots_in_use(fleet, stock)):
        if len(table):
            found = look_up(lines, table, [name for name in table.columns if name not in KEY])
            lines = lines.with_columns(
                fact.fill_null(lines[fact.name]) if fact.name in lines.columns else fact for fact in found
            )
    as_of_day = day_number(fleet.timeline.as_of)
    starts = beside(lines.select("site"), fleet.timeline.sites, "site")["start"]
    history = History(offsets, day, quantity, starts.to_physical().fill_null(as_of_day + 1).to_numpy(), as_of_day)
    units_issued, active = np.zeros(len(lines)), history.counts > 0
    units_issued[active] = np.add.reduceat(quantity, offsets[:-1][active])
    count = pl.col("receipts").fill_null(0) if "receipts" in lines.columns else pl.lit(0, pl.UInt32)
    lines = _named(fleet, lines.with_columns(implied=implied, units_issued=units_issued, receipts=count))

    over = lines.select(KEY).with_columns(units=excess).filter(pl.col("units") > 0)
    amount = pl.col("units").round(3).cast(pl.String).str.strip_suffix(".0")
    ledger.fault("more_returned_than_issued", pl.format("Returns of {} match no issue.", amount), over)
    lines = lines.select(name for name in Lines.column_names() if name in lines.columns)
    return Shard(lines, history, intake.named(planned.group_by(*KEY, "date").sum()), used)


def _inherited(fleet: Fleet, stock: pl.DataFrame) -> pl.DataFrame:
    """The balances of replaced items, under their successors."""
    balances = [name for name in BALANCES if name in stock.columns]
    old = stock.select(*KEY, *balances).filter(fleet.replacements.successors(stock).is_not_null())
    moved, _ = under_successors(old.with_columns(quantity=1.0), fleet.replacements, fleet.units)
    return moved.group_by(KEY).agg((pl.col(balances) * pl.col("quantity")).sum().name.prefix("replaced_"))


def _lots_in_use(fleet: Fleet, stock: pl.DataFrame) -> pl.DataFrame:
    """Each successor's dated lots, with those of the items that it replaces."""
    if "dated_lots" not in stock.columns:
        return stock.clear()
    lots = stock.select(*KEY, "dated_lots").drop_nulls().explode("dated_lots").unnest("dated_lots")
    moved = under_successors(lots, fleet.replacements, fleet.units)[0].sort("expiry_date", "quantity")
    return moved.group_by(KEY).agg(dated_lots=pl.struct("expiry_date", "quantity"))


def _implied(
    fleet: Fleet, stated: pl.DataFrame, replaced: pl.DataFrame, catalogue: pl.DataFrame, planned: pl.DataFrame
) -> pl.DataFrame:
    """Lines that must exist without history or stock. A `replaced` one is kept so that an ERP can be told to stop."""
    wanted = [planned.select(KEY)]
    for name in {"initial_demand", "given_annual_demand"} & {*catalogue.columns}:
        wanted.append(catalogue.drop_nulls(["site", name]).select(KEY))
    if "program" in catalogue.columns:
        depots = fleet.sites.filter(role="depot")
        bases = fleet.programs.select("program", "site").unique().join(depots, on="site", how="anti")
        fitted = catalogue.select("item", "program").unique().join(bases, on="program", validate="m:m")
        wanted.append(
            fitted.filter(look_up(fitted, catalogue, ["program"])["program"] == fitted["program"]).select(KEY)
        )
    wanted.append(stated.with_columns(item=fleet.replacements.successors(stated)).drop_nulls())
    if fleet.intake.settings.policy.range == "economic":
        wanted.append(_used_by_peers(fleet, stated, catalogue))
    found = [fleet.replacements.current(pl.concat(wanted)), replaced]
    supply = fleet.sites.select("site", "supplied_by").drop_nulls()
    tier = fleet.replacements.current(pl.concat([stated, *found])) if len(supply) else stated.clear()
    while len(tier):
        tier, replaced = (
            beside(lines, supply, "site").select(site="supplied_by", item="item").drop_nulls().unique()
            for lines in (tier, replaced)
        )
        tier = fleet.replacements.current(tier)
        found += [tier, replaced.filter(fleet.replacements.successors(replaced).is_not_null())]
    return pl.concat(found)


def _used_by_peers(fleet: Fleet, stated: pl.DataFrame, catalogue: pl.DataFrame) -> pl.DataFrame:
    """At every base in use, the items of enough of its peers; unless the catalogue or a plan keeps them elsewhere."""
    issuing = pl.col("site").is_in(fleet.timeline.sites["site"].implode())
    bases = fleet.sites.filter(issuing, role="base").select("site", "supplied_by").drop_nulls()
    bases = bases.with_columns(bases=pl.len().over("supplied_by"))
    users = stated.join(bases, "site", validate="m:1").group_by("supplied_by", "item", "bases").len()
    spread = users.filter(pl.col("len") < pl.col("bases"), pl.col("len") * MOST_PEERS >= pl.col("bases"))
    lines = spread.join(bases, "supplied_by", validate="m:m").select(KEY)
    if "program" in catalogue.columns:
        planned = look_up(lines, catalogue, ["program"])["program"].is_in(fleet.programs["program"].implode())
        lines = lines.filter(~planned.fill_null(False))
    listed = look_up(lines, catalogue.with_columns(listed=True), ["listed"])["listed"].fill_null(False)
    return lines.filter(listed | ~pl.col("item").is_in(catalogue["item"].implode()))


def _described(fleet: Fleet, lines: pl.DataFrame, catalogue: pl.DataFrame, facts: pl.DataFrame | None) -> pl.DataFrame:
    catalogue = catalogue.with_columns(in_catalogue=True).drop("replaced_by", "unit", strict=False)
    lines = lines.hstack(look_up(lines, catalogue, [name for name in catalogue.columns if name not in KEY]))
    if "price_breaks" in lines.columns:  # a site with a price of its own does not share the item's tiers
        first = pl.col("price_breaks").list.first().struct["unit_price"]
        lines = lines.with_columns(pl.when(first == pl.col("unit_price")).then("price_breaks"))
    if facts is not None:
        told = look_up(lines, facts, [name for name in facts.columns if name not in KEY])
        lines = lines.with_columns(
            lines[fact.name].fill_null(fact) if fact.name in lines.columns else fact for fact in told
        )
    if len(fleet.receipt_prices) and "unit_price" in lines.columns and "unit_price" not in fleet.catalogue.columns:
        paid = look_up(lines, fleet.receipt_prices, ["unit_price"])["unit_price"]
        lines = lines.with_columns(
            unit_price=pl.when(pl.col("unit_price") > 0).then("unit_price").otherwise(pl.coalesce(paid, "unit_price"))
        )
    if {"receiving_days", "pipeline_days"} <= {*lines.columns}:  # a pipeline of 0 stands for the default
        days = pl.col("pipeline_days")
        lines = lines.with_columns(days + pl.when(days > 0).then("receiving_days").fill_null(0))
    # With no items table, the issues are the catalogue.
    known = pl.col("in_catalogue").fill_null(fleet.catalogue.is_empty() and facts is not None)
    lines = lines.with_columns(fleet.replacements.successors(lines), in_catalogue=known, unit=fleet.units.of(lines))
    lines = beside(lines, fleet.sites, "site").with_columns(measured=fleet.units.measured(lines["unit"]))
    if "min_order" in catalogue.columns:  # an item's is its supplier's, and does not bind a depot's shipments
        own = look_up(lines, catalogue.drop_nulls("site"), ["min_order"])["min_order"]
        lines = lines.with_columns(pl.when(pl.col("supplied_by").is_null()).then("min_order").otherwise(own))
    return lines.with_columns(pl.col("role").fill_null("base"), fleet.items["item_hash"].gather(lines["item"]))


def _named(fleet: Fleet, lines: pl.DataFrame) -> pl.DataFrame:
    lines = fleet.intake.named(lines)
    given = pl.col("property_class") if "property_class" in lines.columns else pl.lit(None, pl.String)
    from_number = pl.when(given.is_null()).then("item").str.extract(_NATO_STOCK_NUMBER)
    lines = lines.with_columns(property_class=pl.coalesce(given, from_number, pl.lit(ONE_CLASS)))
    if "repaired_at" in lines.columns:
        sites, place = fleet.intake.names["site"], lines["repaired_at"]
        lines = lines.with_columns(repaired_at=sites.name(sites.find(place)).fill_null(place))
    return lines
