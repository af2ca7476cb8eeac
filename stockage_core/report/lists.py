"""The planner's lists and headline figures, as the morning page and the desk both show them."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from stockage_core.report.widgets.figures import amount, min_max, minimum, money, percent, plural, signed, whole, words
from stockage_core.report.widgets.page import Column, Tile

Summary = Mapping[str, Any]

LINE = [Column("site"), Column("item"), Column("description", look="short")]
HELD = [
    *LINE,
    Column("message", "Why it waits", look="prose"),
    Column("standing", "Min – max now", min_max, order="standing_reorder_point"),
    Column("proposed", "If approved", min_max, order="proposed_reorder_point"),
    Column("withheld_quantity", "Order withheld"),
    Column("value_at_stake", "At stake", whole),
    Column("since"),
]
_ORDER = [
    *LINE,
    Column("need_by"),
    Column("kind", format=words),
    Column("flag", "Line", words, "badge"),  # its status, unless it is simply stocked
    Column("position"),
    Column("reorder_point", "Min", minimum),
    Column("stock_control_level", "Max"),
    Column("quantity", "Order"),
    Column("after_transfers"),
    Column("packs"),
    Column("unit_price", format=money),
    Column("value", format=money),
]
PURCHASES = [Column("supplier"), *_ORDER]
SHIPMENTS = [
    Column("supplied_by", "From"),
    Column("site", "To"),
    *_ORDER[1:-3],
    Column("ship_now", "Share now"),
    *_ORDER[-3:],
]
WHY_MOVED = {"backorder": "Covers a backorder", "excess": "Cheaper than ordering", "closing": "No longer used there"}
TRANSFERS = [
    Column("from_site", "From"),
    Column("site", "To"),
    *LINE[1:],
    Column("quantity", "Move"),
    Column("reason", "Why", WHY_MOVED.__getitem__),
    Column("order_without", "Order without it"),
    Column("order_with", "Order with it"),
    Column("value", format=whole),
    Column("saving", format=whole),
    Column("since"),
]
DISPOSALS = [
    *LINE,
    Column("on_hand"),
    Column("annual_demand", "Demand a year", amount),
    Column("retention_level", "Keep"),
    Column("quantity", "Dispose of"),
    Column("value", format=whole),
]
SUPPLIERS = [
    Column("supplier"),
    Column("orders"),
    Column("first_need_by", "First needed"),
    Column("value", format=whole),
]
GAPS = [
    Column("section", "By"),
    Column("name"),
    Column("lines"),
    Column("median_fill_rate", "Typical fill rate", percent),
    Column("short_saved_per_year", "Fewer short a year", amount),
    Column("added_value_at_max", "Added value at max", signed),
    Column("added_annual_cost", "Added cost a year", signed),
    Column("setting", "To raise them, add to stockage.toml"),
]
NO_SUPPLIER = "(none given)"
WHAT_A_HOLD_IS = (
    "These lines rest on evidence that looks wrong, so they keep their levels, and any order beyond those is withheld."
    " Approve where the evidence is true, reject to go on ignoring it, or correct it in the ERP."
)
POSITION = "on hand + due in − due out, less jobs now due, stock about to expire and a depot's orders from below"
WHEN_TO_ORDER = f"A line is ordered up to its max when its position ({POSITION}) is at or below its min."
WHAT_A_SHARE_IS = (
    "Where a depot cannot fill every order, “Share now” splits what it has for the least shortage. The rest go in full."
)
WHAT_A_DISPOSAL_IS = (
    "No site is expected to use these units soon enough to repay their storage. Check that none is held as insurance."
)
WHAT_A_GAP_IS = (
    "At your shortage cost these lines are not worth more stock. Each row prices raising one group to its target;"
    " a line is in one group of each kind, so the rows do not add up."
)


def pair(name: str, prefix: str | None = None) -> pl.Expr:
    """The two levels that `min_max` writes, from the columns that begin with `prefix`, or else with the name."""
    prefix = f"{name}_" if prefix is None else prefix
    point, quantity = pl.col(f"{prefix}reorder_point"), pl.col(f"{prefix}order_quantity")
    return pl.when(point.is_not_null()).then(pl.struct(point, quantity)).alias(name)


def with_settings(gaps: pl.DataFrame) -> pl.DataFrame:
    """The rows of `service_gaps`, each with the setting that closes it."""
    settings = [
        f"min_fill_rate = {target:g} under "
        f"[{section}.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else json.dumps(name, ensure_ascii=False)}]"
        for section, name, target in gaps.select("section", "name", "target_fill_rate").rows()
    ]
    return gaps.with_columns(setting=pl.Series(settings, dtype=pl.String))


def what_a_transfer_is(manifest: Mapping[str, Any]) -> str:
    orders = (
        "Tonight's orders count on these moves."
        if manifest["settings"]["policy"].get("redistribute")
        else "Tonight's orders do not count on these moves. If you make them, cut the orders to “After transfers”."
    )
    return f"The giver keeps what it will need. {orders} Book a move at both sites, or it is proposed again."


def spread_words(summary: Summary) -> str:
    served, low, lowest = (summary[f"lines_{name}"] for name in ("served", "below_80", "below_50"))
    if not low:
        return "no line is under 80%"
    return f"{low:,} of {plural(served, 'line')} under 80%" + (f", {lowest:,} under 50%" if lowest else "")


def erp_sentences(summary: Summary) -> list[str]:
    """What loading the levels does to stock and to cash, for the lines whose current levels are known."""
    if not summary["erp_lines_raised"] + summary["erp_lines_lowered"]:
        return []
    return [
        f"On the {plural(summary['erp_lines'], 'line')} that have levels in your ERP, the value at max goes from "
        f"{amount(summary['erp_value_at_max'])} to {amount(summary['proposed_value_at_max'])}.",
        f"Average stock rises on {summary['erp_lines_raised']:,}, which takes {amount(summary['cash_needed'])} of cash "
        f"as they reorder. It falls on {summary['erp_lines_lowered']:,}, which frees {amount(summary['cash_freed'])} "
        f"only as the stock is used: about {amount(summary['cash_freed_in_a_year'])} in the first year.",
    ]


def work_tiles(summary: Summary, has_stock: bool, place: str) -> list[Tile]:
    """What needs a person. `place` is what comes before a list's name in its address."""
    held, note = summary["held"], f"orders worth {amount(summary['withheld_value'])} withheld"
    found = [Tile("Held for you", whole(held), note if held else "nothing waits", f"{place}held", "alert" * bool(held))]
    if not has_stock and not summary["orders"]:
        return [*found, Tile("To buy", "–", "needs a stock table", f"{place}purchases")]
    bought, shipped = (f"worth {amount(summary[f'{name}_value'])}" for name in ("purchase", "shipment"))
    found.append(Tile("To buy", whole(summary["purchases"]), bought, f"{place}purchases"))
    if summary["shipments"]:
        found.append(Tile("To ship", whole(summary["shipments"]), f"{shipped}, from your depots", f"{place}shipments"))
    if summary["transfers"]:
        saved = f"saving {amount(summary['transfer_saving'])}"
        found.append(Tile("To transfer", whole(summary["transfers"]), saved, f"{place}transfers"))
    return found


def outlook_tiles(summary: Summary, stock_link: str, service_link: str) -> list[Tile]:
    values = f"{amount(summary['average_value_on_hand'])} on hand on average"
    values += "" if summary["value_on_hand"] is None else f", {amount(summary['value_on_hand'])} now"
    fill = percent(summary["fill_rate"]) if summary["annual_demand"] else "–"
    return [
        Tile("Value at max", amount(summary["stock_control_value"]), values, stock_link),
        Tile("Expected fill rate", fill, spread_words(summary), service_link),
    ]
