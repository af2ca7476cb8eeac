"""The morning page's pictures: the inventory by price and demand, the class fits, and the lines that matter most."""

from __future__ import annotations

from datetime import date
from typing import Any

import numpy as np
import polars as pl
from markupsafe import Markup

from stockage_core.report.explain.forecast import pattern_words
from stockage_core.report.fit import frequency_chart
from stockage_core.report.morning.detail import MOST_GROUPS, left_out
from stockage_core.report.morning.overview import CELLS_PER_DECADE, DEMAND_RANGE, Overview
from stockage_core.report.widgets.charts import Axis, Series, line_chart, month_axis
from stockage_core.report.widgets.figures import amount, compact, figure, money, percent, plural, whole, words
from stockage_core.report.widgets.page import Column, grid, paragraph, section, stack, table

_CHARTED_CLASSES = 3
_LARGEST_RADIUS = 13.0
_FILL_BANDS = [("Fill rate below 90%", 0.0, 0.9, 1), ("90 to 98%", 0.9, 0.98, 0), ("98% or more", 0.98, 2.0, 2)]

_TOTALS = [
    Column("lines"),
    Column("annual_demand", "Demand a year", whole),
    Column("stock_value", "Value at max", whole),
    Column("fill_rate", format=percent),
    Column("lines_below_80", "Lines under 80%"),
    Column("expected_orders_per_year", "Orders a year", whole),
]


def inventory(overview: Overview) -> Markup:
    if overview.cells.is_empty():
        return section("The inventory by price and demand", paragraph("No line has levels."), anchor="inventory")
    lead = (
        "Each dot holds the lines of about one price and demand; rest the pointer on it for their figures. At one "
        "shortage cost, cheap parts are worth stocking more deeply than dear ones. "
        f"Lines with less demand than {DEMAND_RANGE[0]} a year are drawn at {DEMAND_RANGE[0]}."
    )
    if overview.cells["lines"].sum() < overview.sites["lines"].sum():
        lead += " Depots' lines are not drawn, since their demand is that of the bases over again."
    titles = {"lines": "Where the lines are", "stock_value": "Where the money is"}
    titles["expected_short_per_year"] = "Where the shortages are"
    parts = [paragraph(lead), grid(*(_bubbles(overview.cells, size, title) for size, title in titles.items()))]
    if overview.sites.height > 1:
        parts += left_out(MOST_GROUPS, overview.sites.height, "the sites with most stock", "levels.parquet")
        columns = [Column("site"), *_TOTALS, Column("annual_cost", "Cost a year", whole)]
        parts.append(table(overview.sites.head(MOST_GROUPS), columns))
    return section("The inventory by price and demand", *parts, anchor="inventory")


def classes(overview: Overview) -> Markup:
    if overview.classes.is_empty():
        return section("Property classes", paragraph("No line has levels."), anchor="classes")
    fits = overview.classes.head(MOST_GROUPS).with_columns(
        interval=pl.format("{} to {}", pl.col("vmr_low").round(1), pl.col("vmr_high").round(1)),
        evidence=pl.when("borrowed").then(pl.lit("too few; borrowed")).otherwise(pl.col("busy_lines").cast(pl.String)),
    )
    columns = [
        Column("property_class", "Class"),
        *_TOTALS,
        Column("vmr", "Lumpiness"),
        Column("interval", "95% interval", order="vmr_low"),
        Column("distribution", "Best fit", lambda family: words(family).replace(" poisson", "-Poisson")),
        Column("evidence", "Busy lines", order="busy_lines"),
    ]
    lead = (
        "Lumpiness is the variance of demand over its mean: 1 for single units drawn at random, more for bigger "
        "issues. A class with too few busy lines borrows the fit of all classes together. “stockage fit” has the rest."
    )
    compared = fits.filter(pl.col("lines_compared") > 0).head(_CHARTED_CLASSES)
    return section(
        "Property classes",
        paragraph(lead),
        grid(*map(frequency_chart, compared.iter_rows(named=True))),
        *left_out(MOST_GROUPS, overview.classes.height, "the classes with most stock", "classes.parquet"),
        table(fits, columns),
        anchor="classes",
    )


def key_lines(overview: Overview) -> Markup:
    if overview.charted.is_empty():
        return section("The lines that matter most", paragraph("No line has levels."), anchor="lines")
    units = np.nan_to_num(overview.charted["monthly_units"].to_numpy())
    # Months before any of these lines was drawn are most likely from before the history began.
    months = max(units.shape[1] - int(units.any(axis=0).argmax()), 12)
    lines = zip(overview.charted.iter_rows(named=True), units[:, -months:].tolist(), strict=True)
    lead = (
        "Units issued and forecast each month, against the levels: first the lines that head a kind of exception, "
        "then those that cost most a year. “stockage explain SITE ITEM” gives the reasons for any line."
    )
    pictures = grid(*(_line_history(line, history, overview.as_of) for line, history in lines))
    return section("The lines that matter most", paragraph(lead), pictures, anchor="lines")


def _bubbles(cells: pl.DataFrame, size: str, title: str) -> Markup:
    """The area of a dot is in proportion to `size`."""
    cells = cells.with_columns(
        price=10.0 ** (pl.col("unit_price_cell") / CELLS_PER_DECADE),
        demand=10.0 ** (pl.col("annual_demand_cell") / CELLS_PER_DECADE),
        radius=((pl.col(size) / pl.col(size).max()).sqrt() * _LARGEST_RADIUS).fill_nan(0).clip(1.5),
    )
    series = []
    for name, low, high, colour in _FILL_BANDS:
        band = cells.filter(pl.col("fill_rate").fill_null(1).is_between(low, high, closed="left"))
        notes = [
            f"Price about {compact(cell['price'])}, demand about {compact(cell['demand'])} a year: "
            f"{plural(cell['lines'], 'line')}, value at max {amount(cell['stock_value'])}, "
            f"{amount(cell['expected_short_per_year'])} units short a year"
            for cell in band.iter_rows(named=True)
        ]
        series.append(Series(name, band["demand"], band["price"], "dots", notes, band["radius"].to_list(), colour))
    return line_chart(title, series, Axis("Units demanded a year", log=True), Axis("Unit price", log=True), (420, 340))


def _line_history(line: dict[str, Any], units: list[float], as_of: date) -> Markup:
    last = as_of.year * 12 + as_of.month - 1
    months, ends = range(last - len(units) + 1, last + 1), (last - len(units) + 0.5, last + 0.5)
    ahead = range(last + 1, last + 1 + len(line["mean"]))
    series = [
        Series("Issued at its bases" if line["at_bases"] else "Issued", months, units, "bars"),
        Series("80% range", ahead, line["q10"], "range", upper=line["q90"], colour=5),
        Series("Forecast", ahead, line["mean"], "line", colour=5),
        Series(f"Min {figure(line['reorder_point'])}", ends, [line["reorder_point"]] * 2, "line", colour=1),
        Series(
            f"Max {figure(line['stock_control_level'])}", ends, [line["stock_control_level"]] * 2, "dashed", colour=2
        ),
    ]
    if (position := line["position"]) is not None:
        in_view = abs(position) <= 2 * max(*units, line["stock_control_level"])  # or it would flatten the rest
        name = f"Position {figure(position)}{'' if in_view else ' (off the scale)'}"
        series.append(Series(name, ends[1:], [position if in_view else None], "dots", colour=3))
    title = " · ".join(filter(None, (line["site"], line["item"], line["description"])))
    facts = (
        f"{words(line['finding']) + '. ' if line['finding'] else ''}Price {money(line['unit_price'])}, "
        f"demand {amount(line['annual_demand'])} a year, lead time {amount(line['pipeline_days'])} days, "
        f"fill rate {percent(line['fill_rate'])}, cost {amount(line['annual_cost'])} a year."
    )
    if pattern := pattern_words(line):
        facts += f" Pattern: {pattern}."
    chart = line_chart(title, series, month_axis(range(months.start, ahead.stop)), Axis(), (420, 190))
    return stack(chart, paragraph(facts, quiet=True))
