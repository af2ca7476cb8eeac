"""One line's page, and one item's."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl
from flask import abort
from markupsafe import Markup

from stockage_core.analysis.explain import Explanation, explain_in
from stockage_core.analysis.explain_item import explain_item
from stockage_core.analysis.what_if.line import what_if
from stockage_core.arrays import DAYS_PER_YEAR, day_date, day_number
from stockage_core.desk import decide
from stockage_core.desk.listings import LISTINGS
from stockage_core.desk.pages.decisions import TITLES, withdrawable
from stockage_core.desk.pages.frame import Visit, control, line_address
from stockage_core.desk.pages.listing import deciding_table
from stockage_core.desk.view import View
from stockage_core.errors import RefusedError
from stockage_core.ingest import name_key
from stockage_core.report.explain import line as reasons
from stockage_core.report.explain import network
from stockage_core.report.explain.words import count, status_words
from stockage_core.report.lists import POSITION
from stockage_core.report.widgets.charts import Axis, Series, line_chart, month_axis
from stockage_core.report.widgets.figures import amount, figure, money, percent, plural, words
from stockage_core.report.widgets.page import Column, Tile, grid, paragraph, section, stack, table, tiles

_MOST_SITES = 500
_HIDDEN_SHARE = 0.01  # less may be rounding
_CHART = (560, 250)
_LEVELS = [
    Column("reorder_point", "Min", lambda point: "–" if point < 0 else count(point)),
    Column("stock_control_level", "Max", count),
]
_CASES = [
    Column("case", ""),
    Column("pipeline_days", "Lead time"),
    *_LEVELS,
    Column("fill_rate", format=percent),
    Column("expected_short_per_year", "Short a year", amount),
    Column("expected_orders_per_year", "Orders a year", amount),
    Column("value_at_max", format=amount),
    Column("average_value_on_hand", format=amount),
    Column("annual_cost", "Cost a year", money),
]


def line_page(visit: Visit) -> str:
    try:
        told = explain_in(visit.results.run, visit.asked.get("site", ""), visit.asked.get("item", ""))
    except RefusedError as refusal:
        abort(404, f"{refusal.cause[0].upper()}{refusal.cause[1:]}. {refusal.cure}")
    line, title = told.line, f"{told.item} at {told.site}"
    waiting = _lists(visit, told.item, told.site, ("held", "transfers", "disposals"))
    findings = [*_lists(visit, told.item, told.site, ("exceptions",)), *_decided(visit, told.item, told.site)]
    sites = control("more", line_address(None, told.item), "This item at all sites")
    if line is None or told.state is None:
        return visit.page(title, [section(title, paragraph("This line has no levels."), sites), *findings])
    past = visit.results.past(told.site, told.item)
    about = [line["description"], f"class {line['property_class']}", f"price {money(line['unit_price'] or 0)}"]
    parts = [
        section(" · ".join(filter(None, about)), paragraph(status_words(line)), _headline(line, told), sites),
        *waiting,
        grid(section("History and forecast", _demand(line, told)), section("Stock against min and max", _stock(past))),
        grid(_why(told, line), stack(_moves(past, line), _rule(visit, told, line))),
        _what_if(visit, told, told.state),
        *findings,
    ]
    return visit.page(title, parts)


def item_page(visit: Visit) -> str:
    try:
        told = explain_item(visit.results.run, asked := visit.asked.get("item", "").strip())
    except RefusedError:
        abort(404, f"There is no item {asked!r}. Search finds part of a number or a description.")
    names = ("lines", "held", "transfers", "purchases", "shipments", "disposals", "exceptions")
    parts = [*_lists(visit, told.item, None, names), *_decided(visit, told.item, None)]
    if told.lines.height:
        title = " · ".join([told.item, *told.lines["description"].drop_nulls().head(1)])
        parts.insert(0, section(title, *map(paragraph, network.in_all(told))))
    return visit.page(f"{told.item} at all sites", parts)


def _lists(visit: Visit, item: str, site: str | None, names: Iterable[str]) -> list[Markup]:
    found = []
    for name in names:
        view = View(LISTINGS[name], {"item": item})
        rows = view.rows(visit.results, _MOST_SITES)
        own = pl.any_horizontal(pl.col(view.listing.sites).fill_null(site) == site) if site else pl.lit(True)
        if (rows := rows.filter(own)).height:
            found.append(section(view.listing.title, deciding_table(visit, view, rows, rows.height), anchor=name))
    return found


def _decided(visit: Visit, item: str, site: str | None) -> list[Markup]:
    own = name_key("item") == name_key(pl.lit(item))
    own &= (name_key("site") == name_key(pl.lit(site, pl.String))).fill_null(True)
    found = []
    for name, title in TITLES.items():
        with suppress(RefusedError):  # it is reported at the top of the page
            if (rows := visit.journal.rows(name).filter(own)).height:
                found.append(section(title, withdrawable(visit, name, rows)))
    return found


def _headline(line: dict[str, Any], told: Explanation) -> Markup:
    safety = line["reorder_point"] - line["annual_demand"] * line["resupply_days"] / DAYS_PER_YEAR
    point, quantity = line["current_reorder_point"], line["current_order_quantity"]
    erp = (
        ["", ""]
        if point is None or quantity is None
        else [f"{count(at)} in your ERP" for at in (point, round(point + quantity, 9))]
    )
    order = f"order {count(told.orders['quantity'][0])} tonight" if told.orders.height else "nothing to order"
    order += ", after its sites' orders" * bool(line["supplied_bases"])
    order += f"; {count(line['in_repair'])} in repair" if line["in_repair"] else ""
    stock = [Tile("Position", "–", "not in the stock table")]
    if line["position"] is not None:
        stock = [Tile("Position", figure(line["position"]), order)]
    if line["on_hand"] is not None:
        dues = f"{figure(line['due_in'] or 0)} due in, {figure(line['due_out'] or 0)} due out"
        stock.insert(0, Tile("On hand", figure(line["on_hand"]), dues))
    wait = f"+ {amount(line['wait_days'])} at the depot; " if (line["wait_days"] or 0) >= 0.5 else ""
    stocked = line["status"] != "not_stocked"
    return tiles(
        Tile("Min", count(line["reorder_point"]) if stocked else "–", erp[0]),
        Tile("Max", count(line["stock_control_level"]), erp[1]),
        *stock,
        Tile(
            "Lead time", f"{amount(line['pipeline_days'])} days", f"{wait}demand {amount(line['annual_demand'])} a year"
        ),
        Tile("Safety stock", amount(safety) if safety >= 0 else "None", "min, less lead-time demand"),
        Tile(
            "Expected fill rate", percent(line["fill_rate"]), f"{amount(line['expected_short_per_year'])} short a year"
        ),
    )


def _demand(line: dict[str, Any], told: Explanation) -> Markup:
    units, last = told.monthly_units or [], told.as_of.year * 12 + told.as_of.month - 1
    start = day_date(line["watched_from_day"])
    watched = max(last - (start.year * 12 + start.month - 1) + 1, len(np.trim_zeros(units, "f")), 6)
    units = units[-watched:]
    forecast = told.ahead if told.ahead is not None else pl.DataFrame(schema=["mean", "q10", "q90"])
    past, ahead = range(last - len(units) + 1, last + 1), range(last + 1, last + 1 + forecast.height)
    series = [
        Series("Issued", past, units, "bars"),
        Series("8 months in 10", ahead, forecast["q10"], "range", upper=forecast["q90"], colour=1),
        Series("Forecast", ahead, forecast["mean"], "line", colour=1),
    ]
    chart = line_chart("", series, month_axis(range(past.start, ahead.stop)), Axis("Units a month", zero=True), _CHART)
    if bases := line["supplied_bases"]:
        note = f"This is the use of its {plural(bases, 'base')}. The range allows for the lots in which they order."
    elif (earlier := line["units_issued"] - sum(units)) > _HIDDEN_SHARE * line["units_issued"]:
        note = f"Another {amount(earlier)} were issued before these months."
    else:
        return chart
    return chart + paragraph(note, quiet=True)


def _stock(past: pl.DataFrame) -> Markup:
    """Each run's levels are drawn until the next run."""
    past = past.unique("as_of", keep="last").sort("as_of")
    days = [day_number(day) for day in past["as_of"]]
    edges = [edge for day, end in zip(days, [*days[1:], days[-1] + 0.5], strict=True) for edge in (day, end)]
    edges[0] -= 0.5

    def steps(column: str) -> list[float]:
        return [level for level in past[column] for _ in range(2)]

    series = [
        Series("Position", days, past["position"]),
        Series("Min", edges, steps("reorder_point"), "line"),
        Series("Max", edges, steps("stock_control_level"), "dashed"),
    ]
    across = Axis(format=lambda day: f"{day_date(round(day)):%d %b}", ticks=days[:: -(-len(days) // 6)])
    note = paragraph(f"Position is {POSITION}. It is shown for each run that is kept.", quiet=True)
    return line_chart("", series, across, Axis("Units", zero=True), _CHART) + note


def _why(told: Explanation, line: dict[str, Any]) -> Markup:
    terms = reasons.terms(line).with_columns(pl.col("term").str.strip_chars())
    return section(
        "Why it has these levels",
        *map(paragraph, reasons.in_brief(told, line)),
        control("folded", "Costs and times, and where each was set", [table(terms, fixed=True)]),
    )


def _moves(past: pl.DataFrame, line: dict[str, Any]) -> Markup:
    levels = pl.struct("reorder_point", "stock_control_level")
    moves = past.filter(levels.ne_missing(levels.shift())).reverse()
    note = f"Over the {plural(past.height, 'run')} kept. They last changed on {line['changed_on']}."
    shown = table(moves, [Column("as_of", "From"), *_LEVELS, Column("trigger", "Why", words)])
    return section("How the levels have moved", shown, paragraph(note, quiet=True))


def _rule(visit: Visit, told: Explanation, line: dict[str, Any]) -> Markup:
    key = decide.keys_of(pl.DataFrame({"site": told.site, "item": told.item}))[0]
    fields = {"run": visit.results.run.name, "list": "lines", "line": key, "back": visit.address}
    levels = {"min": max(line["reorder_point"], 0), "max": line["stock_control_level"] or line["step"]}
    low, high = (visit.asked.get(name) or f"{level:.15g}" for name, level in levels.items())
    parts = [control("rule", fields, low, high)]
    if line["last_issue_day"] is not None:
        likely = day_date(line["outsized_day"] or line["last_issue_day"])
        which = "an outsized issue" if line["outsized_day"] else "the last issue"
        note = f"One-time issues were real, and are left out of the forecast. {likely} is the day of {which}."
        to_approve = bool(line["outsized_day"]) and told.held.is_empty()  # a hold has buttons of its own
        parts += [control("one_time", fields, likely, told.as_of, to_approve), paragraph(note, quiet=True)]
    return section("Set it yourself", *parts, anchor="rule")


def _what_if(visit: Visit, told: Explanation, state: pl.DataFrame) -> Markup:
    parts = [control("what_if", {"site": told.site, "item": told.item}, visit.asked)]
    try:
        fill, days = (
            decide.number(visit.asked, "fill_rate", 1, 99.99),
            decide.number(visit.asked, "lead_time", 0.1, 3650),
        )
        levels = decide.asked_levels(visit.asked)
    except RefusedError as refusal:
        return section("What if", *parts, control("news", "alert", str(refusal)), anchor="what-if")
    if not state["computed_price"][0]:
        parts = [paragraph("This needs a price.")]
    elif fill or days or levels:
        parts.append(table(what_if(state, fill and fill / 100, days, levels), _CASES, fixed=True))
        note = "Nothing is changed. Cost is of holding, ordering and shortages, at the line's own figures."
        note += " A depot's own rules for a programme's start and end are not applied." * (state["role"][0] == "depot")
        note += " What its bases pay for waiting is left out." * (state["customer_share"][0] is not None)
        parts.append(paragraph(note, quiet=True))
    return section("What if", *parts, anchor="what-if")
