"""Moves between sites: for backorders first, then in place of orders, and last out of sites that are closing."""

from __future__ import annotations

import dataframely as dy
import numpy as np
import polars as pl
from polars import col

from stockage_core.arrays import DAYS_PER_YEAR, Floats
from stockage_core.planning.moves.disposal import worth_keeping
from stockage_core.planning.moves.stock import ENDED, WAITING_COST, spare_above, suppliers_of
from stockage_core.planning.orders import BACKORDERED, ORDER_UNIT, SHORTFALL, UNIT, days_to_resupply, units_to_order
from stockage_core.planning.solve import PASSED_SHARE
from stockage_core.planning.status import AT_BASE, HAS_LEVELS, STATUS
from stockage_core.planning.tonight import Tonight
from stockage_core.policy.transfers import Givers, Moves, Takers, match
from stockage_core.tables.results import Transfers
from stockage_core.tables.rows import flags, numbers

# A line whose programme ends within this many days returns what it will not use.
_CLOSING_DAYS = 91
# A delivery that is due within this many days of when a transfer would arrive is waited for. It may be that transfer.
_SOON_DAYS = 7
_CLOSING = ENDED | (col("years_left") <= _CLOSING_DAYS / DAYS_PER_YEAR)
_COVER = (col("position") - pl.when(ENDED).then(0).otherwise("reorder_point")).clip(0).fill_null(0)
_USED_UP = col("yearly_use") * PASSED_SHARE  # a unit that is repaired stays in stock
_IN_USE = col("understood") & col("replenished") & (col("yearly_use") > 0) & ~_CLOSING


def transfers(stock: pl.DataFrame, tonight: Tonight) -> tuple[dy.DataFrame[Transfers], pl.DataFrame]:
    """The moves, and the lines of `movable_stock` as they will stand once all are made."""
    ledger = _Ledger(stock, tonight)
    if tonight.settings.policy.transfers != "none" and stock["network"].is_duplicated().any():
        _cover_backorders(ledger)
        # From the bases up, since an order that is met by a transfer no longer draws on its depot.
        for depth in stock["depth"].unique().sort(descending=True):
            _replace_orders(ledger, depth)
        _empty_closing_sites(ledger)
    return ledger.listed(), ledger.stock


def _cover_backorders(ledger: _Ledger) -> None:
    """A backorder that nothing is about to fill. The shortage cost is taken to be that of the whole wait."""
    stock, tonight = ledger.stock, ledger.tonight
    if not flags(stock, BACKORDERED > 0).any():
        return
    days = tonight.settings.policy.transfer_days
    stock, due_in = stock.with_columns(wait=days_to_resupply(tonight)), col("due_in").fill_null(0)
    # The position leaves out a deficit that is put down to a mistyped issue.
    owed = pl.min_horizontal(BACKORDERED, due_in - col("position") - col("planned_units").fill_null(0))
    owed -= _about_to_come(stock, tonight.day + days + _SOON_DAYS)
    at_depot = _of_supplier(col("on_hand") - col("due_out").fill_null(0)).clip(0).fill_null(0)
    depot_wait = pl.when(_of_supplier(col("on_hand")).is_not_null()).then(_of_supplier(col("wait"))).otherwise(0)
    wait = pl.when(col("above").is_null()).then("wait").otherwise(col("pipeline_days") + depot_wait)
    shortage = pl.coalesce("unit_shortage_cost", "shortage_cost")
    ledger.move(
        "backorder",
        stock.with_columns(
            wanted=pl.when(AT_BASE, wait > days).then(((owed - at_depot) / UNIT).round(6).ceil() * UNIT),
            lot=UNIT,
            years=_years_to_next_buy(stock),
            relief=(wait - days) * (shortage / wait + WAITING_COST),
            spare=spare_above(col("least")),
        ),
    )


def _about_to_come(stock: pl.DataFrame, by_day: float) -> pl.Series:
    """What is due in by that day, or with no date unless the depot has yet to ship it."""
    due_in, order = col("due_in").fill_null(0), pl.element().struct
    dated, soon = (
        col("open_orders").list.eval(order["quantity"] * counts).list.sum().fill_null(0)
        for counts in (1, order["due_date"].cast(pl.Int32) <= by_day)
    )
    stock = stock.with_columns(undated=(due_in - dated).clip(0), unshipped=_of_supplier(BACKORDERED))
    # What a depot owes has not left it. But whatever any shelf has due out may be a transfer that is booked already.
    booked = (col("due_out") * (BACKORDERED <= 0)).sum().over("network")
    moving = pl.max_horizontal(col("undated").sum().over("above") - col("unshipped"), booked)
    return stock.select(soon + pl.min_horizontal("undated", pl.when(col("unshipped") > 0).then(moving))).to_series()


def _replace_orders(ledger: _Ledger, depth: int) -> None:
    """In whole packs, but with no regard to a supplier's minimum order. What is only owed is moved to the unit."""
    lot = pl.when("orders_by_levels").then(ORDER_UNIT).otherwise(UNIT)
    wanted = pl.min_horizontal("order", (SHORTFALL / lot).round(6).ceil() * lot)
    stock = ledger.stock.with_columns(
        wanted=pl.when(col("depth") == depth, col("order") > 0).then(wanted),
        lot=lot,
        years=_years_to_next_buy(ledger.stock),
        spare=spare_above(col("keep")),
    )
    ledger.move("excess", stock)


def _empty_closing_sites(ledger: _Ledger) -> None:
    """To the site's own depot, or else to the busiest site of its network; as much as is worth keeping there."""
    spare = pl.when(_CLOSING).then(spare_above(pl.max_horizontal("keep", "demand_left"))).fill_null(0)
    if not flags(ledger.stock, spare > 0).any():
        return
    stock = ledger.stock.with_columns(
        place=pl.int_range(pl.len()), open=_IN_USE & col("position").is_not_null(), spare=spare
    )
    busiest = col("place").sort_by(-col("yearly_use"), "place").filter(col("open").sort_by(-col("yearly_use"), "place"))
    home = pl.when(_of_supplier(col("open"))).then("above").otherwise(busiest.first().over("network"))
    most = pl.min_horizontal(col("keep") + worth_keeping(stock), pl.when(col("max_level") > 0).then("max_level"))
    stock = stock.with_columns(
        network=pl.when(col("spare") > 0).then(home.fill_null(-1)).otherwise("place").cast(pl.Int64),
        wanted=pl.when("open").then(most - col("position") - col("order").fill_null(0)),
        lot=UNIT,
        years=(_COVER + col("order").fill_null(0)) / col("yearly_use"),
        years_per_unit=1 / col("yearly_use"),
    )
    ledger.move("closing", stock)


def _of_supplier(figure: pl.Expr) -> pl.Expr:
    return figure.gather(col("above"))


def _years_to_next_buy(stock: pl.DataFrame) -> pl.Series:
    """A line that draws on a depot saves no money until the depots above it would next have bought."""
    lasts = pl.when(col("demand_left") < _COVER).then(np.inf).otherwise(_COVER / _USED_UP).fill_nan(0)
    own = numbers(stock, pl.when(col("order").is_null()).then(lasts).fill_null(0))
    above, years = suppliers_of(stock), np.zeros(stock.height)
    line = above.copy()
    while (supplied := line >= 0).any():
        years[supplied] += own[line[supplied]]
        line[supplied] = above[line[supplied]]
    return pl.Series(years)


class _Ledger:
    """The moves so far, and the lines as they then stand."""

    def __init__(self, stock: pl.DataFrame, tonight: Tonight) -> None:
        self.stock, self.tonight, self.first_orders = stock, tonight, stock["order"].fill_null(0)
        self.partner = np.full(stock.height, -1)
        kinds = {"giver": pl.Int64, "taker": pl.Int64, "units": pl.Float64, "saving": pl.Float64, "reason": pl.String}
        self.moves = pl.DataFrame(schema=kinds)

    def move(self, reason: str, lines: pl.DataFrame) -> None:
        """`lines` are the stock with what each has `wanted` or has to `spare`, and the other figures of a taker."""
        defaults = {name: pl.lit(0.0) for name in ("relief", "years_per_unit") if name not in lines}
        lines = lines.with_columns(
            **defaults, line=pl.int_range(pl.len()), partner=self.partner, supplier=suppliers_of(lines), cover=_COVER
        )
        named = lines.lazy().with_columns(group="network", price="unit_price", annual_demand=_USED_UP)
        takers = named.filter(col("wanted") > 0, col("price") > 0, HAS_LEVELS, STATUS != "replaced")
        takers = takers.sort("group", -col("relief"), "years", -col("wanted"), "line").select(Takers._fields)
        givers = named.filter(col("spare") > 0).with_columns(col("demand_left").fill_null(np.inf))
        givers = givers.sort("group", "line").select(Givers._fields)
        taking, giving = ([each.to_numpy() for each in frame] for frame in pl.collect_all([takers, givers]))
        settings = self.tonight.settings
        found = match(Takers(*taking), Givers(*giving), settings.costs.of_transfer, settings.exceptions.min_value)
        if len(found.units):
            self.moves = pl.concat([self.moves, pl.DataFrame(found._asdict()).with_columns(reason=pl.lit(reason))])
            self.partner[found.taker] = found.giver
            self._book(found)

    def _book(self, moves: Moves) -> None:
        """A line orders less for what it is sent, and its depot is then drawn on for that much less."""
        size, above = self.stock.height, suppliers_of(self.stock)

        def summed(line: np.ndarray, units: Floats) -> pl.Series:
            return pl.Series(np.bincount(line[line >= 0], units[line >= 0], size), dtype=pl.Float64)

        given, gained = summed(moves.giver, moves.units), summed(moves.taker, moves.units)
        stock = self.stock.with_columns(col("shelf", "own", "position") - given)
        while (rows := gained.to_numpy() > 0).any():
            stock = stock.with_columns((col("position") + gained).round(9))
            order = (
                stock["order"].clone().scatter(np.flatnonzero(rows), units_to_order(stock.filter(rows), self.tonight))
            )
            gained = summed(above, (stock["order"].fill_null(0) - order.fill_null(0)).to_numpy())
            stock = stock.with_columns((col("base_orders") - gained).round(9), col("shelf") + gained, order=order)
        self.stock = stock.with_columns(col("position").round(9))

    def listed(self) -> dy.DataFrame[Transfers]:
        """One row for each pair of sites, under its first reason."""
        moves = self.moves.group_by("giver", "taker", maintain_order=True).agg(
            col("units", "saving").sum(), col("reason").first()
        )
        giver, taker = (self.stock[moves[end]] for end in ("giver", "taker"))
        closing = giver.select(_CLOSING).to_series() & (moves["reason"] == "excess")
        rows = taker.with_columns(
            from_site=giver["site"],
            quantity=moves["units"].round(9),
            reason=pl.when(closing).then(pl.lit("closing")).otherwise(moves["reason"]),
            saving=moves["saving"].round(2),
            value=(col("unit_price") * moves["units"]).round(2),
            order_without=self.first_orders.gather(moves["taker"]),
            order_with=col("order").fill_null(0),
            since=self.tonight.as_of,
        )
        return Transfers.cast(rows.sort("site", "item", "from_site"))
