"""Each line's costs, pipeline time and method, and where each was set."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import dataframely as dy
import polars as pl

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.settings import Settings
from stockage_core.settings.model import Override
from stockage_core.tables.planning import OPTIMAL, SOURCES, LineTerms

SOURCE = pl.Enum(SOURCES)
# Fewer receipts than this say little about how much the pipeline time varies.
RECEIPTS_FOR_SPREAD = 3
SECTION_COLUMNS = {"criticality": "criticality", "class": "property_class", "site": "site"}

_AT_DEPOT = pl.col("role") == "depot"
_PLACE = pl.col("repaired_at").str.strip_chars().str.to_lowercase()
REPAIRED_HERE = (pl.col("site").str.to_lowercase() == _PLACE) | (pl.col("role") == _PLACE)
# With a repair time and no place, a part is repaired where it would be bought.
_REPAIRS = pl.col("repair_days").is_not_null() & REPAIRED_HERE.fill_null(pl.col("supplied_by").is_null())

Choice = tuple[str, pl.Expr]


def resolve_terms(lines: pl.DataFrame, settings: Settings, as_of: date) -> dy.DataFrame[LineTerms]:
    """Every term of Lines that have their `units`: the item's own column, then each kind of section, then the rest."""
    costs, policy = settings.costs, settings.policy
    named = lines.with_columns(
        _folded(lines[SECTION_COLUMNS[kind]], sections).alias(f"_{kind}")
        for kind, sections in settings.overrides.items()
    )

    def term(name: str, key: str, default: object, dtype: pl.DataType, own: Sequence[Choice] = ()) -> list[pl.Expr]:
        at_depots = pl.when(_AT_DEPOT).then(pl.lit(getattr(settings.depot, key, None), dtype))
        choices = [*own, *_overrides(settings, key, dtype), ("depot", at_depots), ("settings", pl.lit(default, dtype))]
        source = pl.coalesce(pl.when(value.is_not_null()).then(pl.lit(where, SOURCE)) for where, value in choices)
        return [pl.coalesce(value for _, value in choices).alias(name), source.alias(f"{name}_source")]

    number = pl.Float64()
    # At a depot, the pipeline is the procurement lead time; the item's `pipeline_days` is the last resort.
    has_default = _AT_DEPOT & (settings.depot.procurement_days is not None)
    at_site = dict(_overrides(settings, "pipeline_days", number)).get("site")
    pipeline = [
        # A depot that draws on another buys nothing, so its own section knows better than the catalogue.
        ("site", pl.when(_AT_DEPOT, pl.col("supplied_by").is_not_null(), pl.col("procurement_days") > 0).then(at_site)),
        ("item", pl.when(_AT_DEPOT).then(_positive("procurement_days")).otherwise(_positive("pipeline_days"))),
        ("receipts", _positive("receipt_days")),
        ("site", pl.when(has_default).then(at_site)),
        ("depot", pl.when(_AT_DEPOT).then(pl.lit(settings.depot.procurement_days, number))),
        ("item", _positive("pipeline_days")),
    ]
    learned_spread = pl.when(pl.col("receipts") >= RECEIPTS_FOR_SPREAD).then("receipt_days_sd")
    spread = [("item", pl.col("pipeline_days_sd")), ("receipts", learned_spread)]
    repairs = _REPAIRS if lines["repair_days"].count() else pl.lit(False)
    own_shortage = dict(_overrides(settings, "shortage", number)).get("site", pl.lit(None)).is_not_null()
    own_shortage |= settings.depot.shortage is not None
    resolved = named.with_columns(
        *term("reorder_cost", "reorder", costs.reorder, number, [("item", pl.col("reorder_cost"))]),
        *term("shortage_cost", "shortage", costs.shortage, number, [("item", pl.col("shortage_cost"))]),
        *term("holding_rate", "holding_rate", costs.holding_rate, number),
        *term("capital_rate", "capital_rate", costs.capital_rate, number),
        *term("salvage_share", "salvage_share", costs.salvage_share, number),
        *term("pipeline_days", "pipeline_days", policy.pipeline_days, number, pipeline),
        *term("pipeline_days_sd", "pipeline_days_sd", policy.pipeline_days_sd, number, spread),
        *term("method", "method", policy.method, pl.String()),
        *term("program_end", "program_end", policy.program_end, pl.Date()),
        *term("fill_target", "fill_rate", policy.fill_rate, number),
        *term("min_fill_rate", "min_fill_rate", policy.min_fill_rate, number),
        *term("shortage_per", "shortage_per", costs.shortage_per, pl.String()),
        *term("waiting_cost", "waiting", costs.waiting, number),
        *term("range", "range", policy.range, pl.String()),
        *(
            pl.when(repairs).then(figure)
            for figure in (pl.col("repair_days"), pl.col("condemnation_share").fill_null(0))
        ),
        stands_alone=_AT_DEPOT & own_shortage,
        unit_price=_positive("unit_price"),
        # A site that draws on a depot buys nothing.
        price_breaks=pl.when(pl.col("supplied_by").is_null()).then("price_breaks")
        if lines["price_breaks"].count()
        else "price_breaks",
        capital_charge=pl.lit(0.0),
    ).with_columns(shortage_cost=per_stock_unit(pl.col("shortage_cost")))
    target = pl.col("fill_target_source")
    # A target for the fleet is about what bases deliver; a depot has one only if its own section sets it.
    fill_group = (
        pl.when(_AT_DEPOT & (target != "site"))
        .then(None)
        .when(target == "criticality")
        .then("criticality." + pl.col("_criticality"))
        .when(target == "class")
        .then("class." + pl.col("_class"))
        .when(target == "site")
        .then("site." + pl.col("_site"))
        .when(target == "settings")
        .then(pl.lit("policy"))
    )
    terms = _after_last_buy(resolved, as_of)
    alone = pl.col("stands_alone") | (_AT_DEPOT & fill_group.is_not_null())
    waits = OPTIMAL & (pl.col("waiting_cost") > 0) & (~alone | (pl.col("waiting_cost_source") == "site"))
    required = pl.any_horizontal(pl.col("min_level", "min_fill_rate") > 0, "stocked").fill_null(False)
    return LineTerms.cast(
        terms.with_columns(
            years_left=_years_until(pl.col("program_end"), as_of),
            fill_group=fill_group,
            stands_alone=alone,
            supported_level=None,
            waiting_cost=pl.when(waits).then(pl.col("waiting_cost") / pl.col("shortage_unit")),
            optional=pl.when(OPTIMAL, pl.col("range") == "economic", ~required).then(True),
        )
    )


def per_stock_unit(shortage_cost: pl.Expr) -> pl.Expr:
    """A cost from the settings is for a usual amount, so that it means the same in kilograms as in grams."""
    as_given = (pl.col("shortage_cost_source") == "item") | (pl.col("shortage_per") == "request")
    return shortage_cost / pl.when(as_given).then(1).otherwise("shortage_unit")


def ending_by(terms: pl.DataFrame, planned_end: pl.Series, as_of: date) -> dy.DataFrame[LineTerms]:
    """The same terms, with `program_end` brought forward to where a plan ends."""
    sooner = pl.lit(planned_end) < pl.col("program_end").fill_null(date.max)
    end = pl.when(sooner).then(planned_end).otherwise("program_end")
    source = pl.when(sooner).then(pl.lit("program", SOURCE)).otherwise("program_end_source")
    return LineTerms.cast(
        terms.with_columns(program_end=end, program_end_source=source, years_left=_years_until(end, as_of))
    )


def _after_last_buy(lines: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """Fill in a depot's post-production terms from today's, and put them in force once its last buy date is past."""
    later = {
        "unit_price": pl.coalesce(_positive("post_production_price"), "unit_price"),
        "reorder_cost": pl.coalesce("post_production_reorder_cost", "reorder_cost"),
        "pipeline_days": pl.coalesce(_positive("post_production_days"), "pipeline_days"),
    }
    last_day = pl.col("production_end").cast(pl.Int32) - pl.col("pipeline_days").ceil().cast(pl.Int32)
    last_buy = pl.when(_AT_DEPOT).then(last_day.cast(pl.Date))
    return lines.with_columns(
        *(pl.when(_AT_DEPOT).then(term) for term in later.values()),
        *(pl.when(last_buy < as_of).then(term).otherwise(name).alias(name) for name, term in later.items()),
        production_end=pl.when(_AT_DEPOT).then("production_end"),
        last_buy_date=last_buy,
    )


def _years_until(end: pl.Expr, as_of: date) -> pl.Expr:
    """Infinite without an end, and 0 once it has passed."""
    return ((end - pl.lit(as_of)).dt.total_days() / DAYS_PER_YEAR).clip(0).fill_null(float("inf"))


def unmatched_overrides(settings: Settings, known: Mapping[str, Iterable[str]]) -> list[str]:
    """The sections that name nothing in the input, given its names of each kind."""
    folded = {kind: set(map(_fold, names)) for kind, names in known.items()}
    sections = ((kind, name) for kind, names in settings.overrides.items() for name in names)
    return [f"{kind}.{name}" for kind, name in sections if _fold(name) not in folded[kind]]


def _fold(name: str) -> str:
    return " ".join(name.split()).casefold()


def _folded(names: pl.Series, overrides: Mapping[str, Override]) -> pl.Expr:
    """The name of the section that applies to each line, whatever its case and spacing; else null."""
    if not overrides:
        return pl.lit(None, pl.String)
    sections = {_fold(name): name for name in overrides}
    matched = {name: sections[_fold(name)] for name in names.drop_nulls().unique() if _fold(name) in sections}
    return pl.col(names.name).replace_strict(matched, default=None, return_dtype=pl.String)


def _overrides(settings: Settings, key: str, dtype: pl.DataType) -> list[Choice]:
    choices = []
    for kind, sections in settings.overrides.items():
        values = {name: value for name, section in sections.items() if (value := getattr(section, key)) is not None}
        if values:
            choices.append((kind, pl.col(f"_{kind}").replace_strict(values, default=None, return_dtype=dtype)))
    return choices


def _positive(column: str) -> pl.Expr:
    return pl.when(pl.col(column) > 0).then(column)
