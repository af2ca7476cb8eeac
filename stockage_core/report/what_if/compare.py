"""The comparison of levels for a terminal and as a page."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import polars as pl

from stockage_core.analysis.what_if import compare as analysis
from stockage_core.analysis.what_if.compare import Comparison
from stockage_core.analysis.what_if.study import Study
from stockage_core.disk import new_folder
from stockage_core.report.what_if.sheets import Sheet, sheet_table, show
from stockage_core.report.widgets.charts import Axis, bar_chart
from stockage_core.report.widgets.figures import amount, compact, money, percent, plural, whole
from stockage_core.report.widgets.page import grid, paragraph, section, write_page
from stockage_core.store.merging import write_parquet
from stockage_core.store.text import save_csv
from stockage_core.tables.planning import OPTIMAL

_NAMES = {
    analysis.PROPOSED: "Proposed",
    analysis.WITHOUT_SET: "Without --set",
    analysis.CUT_ALIKE: "Cut alike",
    analysis.RULE_67_1: "67-1 rule",
    analysis.CURRENT: "Current",
}
_ROWS: list[tuple[str, str, Callable[[float], str]]] = [
    ("Average operating stock", "operating_stock", whole),
    ("Safety and lead-time stock", "safety_stock", whole),
    ("Value at max", "stock_value", whole),
    ("Reorders a year", "orders_per_year", amount),
    ("Units short a year", "short_per_year", amount),
    ("Fill rate", "fill_rate", percent),
    ("  lines under 80%", "lines_below_80", whole),
    ("  lines under 50%", "lines_below_50", whole),
    ("Yearly cost of", "", str),
    ("  operating stock", "operating_stock_cost", whole),
    ("  safety and lead-time stock", "safety_stock_cost", whole),
    ("  reorders", "reorders_cost", whole),
    ("Out-of-pocket cost", "out_of_pocket_cost", whole),
    ("Cost of shortages", "shortages_cost", whole),
    ("Total cost", "annual_cost", whole),
]
_MEANINGS = {
    analysis.WITHOUT_SET: "Without --set: the levels of your standing settings, priced on the what-if's figures.",
    analysis.CUT_ALIKE: "Cut alike: the levels without a budget, all cut by one share until they meet it.",
    analysis.RULE_67_1: "67-1 rule: days of supply. Min is the lead time + 15 days; an order 90, or 60 if dear.",
}


def _notes(comparison: Comparison, study: Study) -> list[str]:
    notes = [meaning for name, meaning in _MEANINGS.items() if name in comparison.totals["levels"]]
    if analysis.CURRENT not in comparison.totals["levels"]:
        notes.append("To compare your current levels, give the stock table current_reorder_point and current_max.")
    if study.count(pl.col("fill_group").is_not_null()):
        notes.append("Under a fill-rate target, shortages are priced at the cost that the target implies.")
    notes.append(
        "An implied shortage cost is what a unit short must cost for the min to be right; each is a median line's."
    )
    if study.count(OPTIMAL):
        notes.append(
            "It uses the memorandum's equation, which ignores large issues, so the proposal's is not the one you set."
        )
    return notes + study.notes


def show_comparison(comparison: Comparison, study: Study, out: Path, overrides: list[str], format: str) -> None:
    page = out / "compare" / "compare.html"
    sheets, implied, notes = _total_sheets(comparison, study), _implied_sheets(comparison), _notes(comparison, study)
    parts = []
    for (title, cells), totals in zip(sheets, comparison.totals.partition_by("scope"), strict=True):
        costs = {
            "Stock": totals["operating_stock_cost"] + totals["safety_stock_cost"],
            "Reorders": totals["reorders_cost"],
            "Shortages": totals["shortages_cost"],
        }
        chart = bar_chart("Yearly cost", [_NAMES[name] for name in totals["levels"]], costs, Axis(), Axis())
        parts.append(section(title, grid(sheet_table(cells), chart)))
    parts += [section(title, sheet_table(cells)) for title, cells in implied]
    parts.append(section("Notes", *map(paragraph, notes)))
    what_if = f", with {' '.join(overrides)}" if overrides else ""
    with new_folder(page.parent) as folder:
        save_csv(comparison.totals, folder / "compare.csv")
        save_csv(comparison.implied, folder / "implied.csv")
        write_parquet(comparison.lines, folder / "lines.parquet")
        write_page(folder / page.name, "Proposed levels compared", parts, f"As of {study.as_of}{what_if}")
    show(comparison.totals, format, sheets + implied, [*notes, f"Page: {page}"])


def _total_sheets(comparison: Comparison, study: Study) -> list[Sheet]:
    sheets = []
    for totals in comparison.totals.partition_by("scope"):
        columns = {
            "Levels": [*(label for label, _, _ in _ROWS), "Against proposed", "Implied shortage cost, from", "  to"]
        }
        proposed = totals["annual_cost"][0]
        for row in totals.iter_rows(named=True):
            figures = ["" if row.get(name) is None else write(row[name]) for _, name, write in _ROWS]
            extra = (
                f"{row['annual_cost'] / proposed - 1:+z,.1%}" if proposed and row["levels"] != analysis.PROPOSED else ""
            )
            implied = [_cost(row[f"implied_shortage_cost_{end}"]) for end in ("low", "high")]
            columns[_NAMES[row["levels"]]] = [*figures, extra, *implied]
        scope = "" if totals["scope"][0] == analysis.ALL_LINES else " with current levels"
        sheets.append((f"{plural(totals['lines'][0], 'line')}{scope}, as of {study.as_of}", pl.DataFrame(columns)))
    return sheets


def _implied_sheets(comparison: Comparison) -> list[Sheet]:
    sheets = []
    for name, whose in ((analysis.RULE_67_1, "the 67-1 rule"), (analysis.CURRENT, "your current levels")):
        bands = comparison.implied.filter(pl.col("levels") == name)
        spans = {(price, demand): _span(low, high) for _, price, demand, _, low, high in bands.iter_rows()}
        prices = bands["price_band"].unique().sort().to_list()
        columns = {demand: [spans.get((price, demand), "") for price in prices] for demand in analysis.DEMAND_BANDS}
        if prices:
            title = f"Shortage cost implied by {whose}, by units demanded a year"
            sheets.append((title, pl.DataFrame({"Unit price": prices, **columns})))
    return sheets


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys([_cost(low), _cost(high)]))


def _cost(value: float | None) -> str:
    if value is None:
        return ""
    return money(value) if value < 100 else compact(value) if value < 1e9 else "over 1B"
