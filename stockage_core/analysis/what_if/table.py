"""The clerk's look-up table of R and Q by price and demand (Table 3 of the memorandum)."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from itertools import pairwise

import polars as pl

from stockage_core.demand.classes import MEMORANDUM_VMR
from stockage_core.planning.solve import as_negative_binomial, solve
from stockage_core.planning.terms import resolve_terms
from stockage_core.settings import Settings
from stockage_core.tables import with_blanks
from stockage_core.tables.inputs import Lines
from stockage_core.tables.planning import Links
from stockage_core.tables.results import in_whole_units
from stockage_core.tables.rows import beside

_PRICE_EDGES = (0.01, 0.13, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 125, 250, 500)
_FIRST_PRICES = (0.075, 0.15)
_DEMAND_EDGES = [count * (count + 1) for count in range(23)]


def lookup_table(lines: pl.DataFrame) -> pl.DataFrame:
    """One row per cell, from the lines that `cells` describes."""
    edges = "price_from", "price_below", "demand_over", "demand_to"
    found = in_whole_units(solve(lines), lines["step"])
    return found.select(*edges, "unit_price", "annual_demand", "reorder_point", "order_quantity", "rule")


def cells(max_price: float = _PRICE_EDGES[-1]) -> pl.DataFrame:
    """Each cell is priced near its lower price and its higher demand, since too little stock costs more than too much.

    Past the memorandum's last price class, each is twice as wide as the one before.
    """
    edges = [float(edge) for edge in _PRICE_EDGES]
    while edges[-1] < max_price:
        edges.append(2 * edges[-1])
    classes = [(low, high) for low, high in pairwise(edges) if low < max_price]
    prices = [*_FIRST_PRICES, *((4 * low + high) / 5 for low, high in classes[len(_FIRST_PRICES) :])]
    return pl.DataFrame(
        [
            (low, high, over, to, price, (over + 2 * to) / 3)
            for (low, high), price in zip(classes, prices, strict=False)
            for over, to in pairwise(_DEMAND_EDGES)
        ],
        ["price_from", "price_below", "demand_over", "demand_to", "unit_price", "annual_demand"],
        orient="row",
    )


def imagined_lines(figures: pl.DataFrame, settings: Settings, vmr: float | None, years: float | None) -> pl.DataFrame:
    """Lines of no site or class with a given `unit_price` and `annual_demand`, ready for `solve`.

    Their method is `approximate`, the memorandum's, unless the settings name one. `years` overrides the programme end.
    """
    if "method" not in settings.policy.model_fields_set:
        settings = settings.model_copy(update={"policy": settings.policy.model_copy(update={"method": "approximate"})})
    general = settings.model_copy(update={"site": {}, "property_class": {}})
    blank = Lines.cast(with_blanks(figures, Lines).with_columns(site=pl.lit(""), property_class=pl.lit("")))
    left = pl.col("years_left") if years is None else pl.lit(years)
    terms = resolve_terms(blank.with_columns(shortage_unit=1.0, step=1.0), general, date.today())
    return as_negative_binomial(with_blanks(beside(terms, figures), Links)).with_columns(
        role=pl.lit("base"),
        status=pl.lit("stocked"),
        vmr=vmr or MEMORANDUM_VMR,
        years_left=left,
        remaining_demand=pl.when(left.is_finite()).then(left * pl.col("annual_demand")),
    )


def unused_settings(settings: Settings) -> list[str]:
    """A note of the settings that only an inventory can follow."""
    given = {
        "policy.budget": settings.policy.budget,
        "policy.fill_rate": settings.policy.fill_rate,
        "[site]": settings.site,
        "[class]": settings.property_class,
        "[criticality]": settings.criticality,
    }
    unused = [name for name, value in given.items() if value]
    return [f"Not used, since there is no inventory here: {', '.join(unused)}."] if unused else []


def assumptions(line: Mapping[str, object]) -> str:
    """A line's terms in one sentence."""
    years = line["years_left"]
    program = "no programme end" if years == float("inf") else f"{years:.3g} years of programme left"
    spread = f" ± {line['pipeline_days_sd']:.4g}" if line["pipeline_days_sd"] else ""
    return (
        f"Lead time {line['pipeline_days']:.4g}{spread} days; shortage cost {line['shortage_cost']:,.10g}; "
        f"reorder cost {line['reorder_cost']:,.10g}; holding rate {line['holding_rate']:.4g}; "
        f"capital rate {line['capital_rate']:.4g}; {program}; lumpiness {line['vmr']:.3g}; method {line['method']}."
    )
