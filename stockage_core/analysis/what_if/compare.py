"""Proposed levels beside other levels for the same lines, as in Tables 6-9 and 20 of the memorandum."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from stockage_core.analysis.what_if.study import Inputs, Study, at_current_levels, fill_spread, outcome, propose, total
from stockage_core.arrays import Floats
from stockage_core.errors import RefusedError
from stockage_core.planning import Multipliers
from stockage_core.planning.solve import levels_of, limits_of, terms_of, with_levels
from stockage_core.planning.targets.search import search
from stockage_core.policy import memo
from stockage_core.policy.limits import nearest_allowed
from stockage_core.policy.rivals import days_of_supply
from stockage_core.policy.terms import Levels
from stockage_core.progress import working
from stockage_core.settings import Settings
from stockage_core.store.merging import BY_LINE, merged
from stockage_core.store.pieces import Piece
from stockage_core.store.service import HAS_CURRENT
from stockage_core.tables import KEY
from stockage_core.tables.planning import OPTIMAL
from stockage_core.tables.results import in_whole_units

PROPOSED, WITHOUT_SET, CUT_ALIKE, RULE_67_1, CURRENT = "proposed", "without_set", "cut_alike", "67-1", "current"
ALL_LINES, WITH_CURRENT = "all", "with_current_levels"
PRICE_BANDS = {"under 1": 1, "1 to 10": 10, "10 to 100": 100, "100 to 1,000": 1000, "1,000 or more": np.inf}
DEMAND_BANDS = {"under 2": 2, "2 to 20": 20, "20 to 200": 200, "200 or more": np.inf}

_PER_LINE = [
    *KEY,
    "unit_price",
    "annual_demand",
    "reorder_point",
    "order_quantity",
    "expected_short_per_year",
    "annual_cost",
    "implied_shortage_cost_low",
    "implied_shortage_cost_high",
]


@dataclass(frozen=True)
class Comparison:
    totals: pl.DataFrame  # one row per scope and set of levels
    implied: pl.DataFrame  # one row per set of levels, band of price and band of demand
    lines: Iterator[pl.DataFrame]  # one row per set of levels and line, a stretch at a time


def compare(study: Study, settings: Settings, without_set: Study | None = None) -> Comparison:
    """Every set of levels is priced on the study's own demand and costs."""
    partly_known = study.count(HAS_CURRENT) and study.count(~HAS_CURRENT)
    figures = _figures()
    needed = {*_PER_LINE, *(name for each in (HAS_CURRENT, *figures.values()) for name in each.meta.root_names())}
    sets: dict[str, list[Piece]] = {name: [] for name in (PROPOSED, WITHOUT_SET, CUT_ALIKE, RULE_67_1, CURRENT)}
    with working("Pricing each set of levels"):
        for name, levelled in _sets_of_levels(study, settings, without_set):
            sets[name].append(study.inputs.put_by(_itemised(levelled).select(sorted(needed))))
        sets = {name: parts for name, parts in sets.items() if parts}
        totals, implied = [], []
        for name, parts in sets.items():
            lines = pl.concat(part.scan() for part in parts)
            if name != CURRENT or not partly_known:
                totals.append(_totals(lines, ALL_LINES, name))
            if partly_known:
                totals.append(_totals(lines.filter(HAS_CURRENT), WITH_CURRENT, name))
            implied.append(_implied_by_band(lines.with_columns(levels=pl.lit(name))))
    return Comparison(pl.concat(totals).sort("scope", maintain_order=True), pl.concat(implied), _by_line(study, sets))


def _by_line(study: Study, sets: dict[str, list[Piece]]) -> Iterator[pl.DataFrame]:
    steps = study.lines.select(pl.col("step").unique()).collect().to_series()
    for name, parts in sets.items():
        for lines in merged([part.batches() for part in parts], BY_LINE):
            yield in_whole_units(lines.select(pl.lit(name).alias("levels"), *_PER_LINE), steps)


def standing_proposal(inputs: Inputs, standing: Settings, what_if: Settings, study: Study, out: Path) -> Study | None:
    """The levels without a what-if, if it changes how levels are set. Where there are none, the study notes why."""
    if standing.model_copy(update={"input": what_if.input}) == what_if:
        return None
    try:
        return propose(inputs, standing, out)
    except RefusedError as refusal:
        study.notes.append(f"There are no levels without --set: {refusal}")
        return None


def cut_alike(parts: Iterable[pl.DataFrame], budget: float) -> Iterator[Levels]:
    """Each part's R and Q all cut by the least common share that meets the budget, to whole units and within limits."""
    uncut = [(levels_of(lines), limits_of(lines), terms_of(lines).unit_price) for lines in parts]

    def cut_to(share: float) -> Iterator[Levels]:
        for levels, limits, _ in uncut:
            yield nearest_allowed(Levels(*(np.rint(level * share).astype(np.int64) for level in levels)), limits)

    def value(cut: Sequence[float] | Floats) -> list[float]:
        priced = zip(uncut, cut_to(1 - cut[0]), strict=True)
        return [sum(float(price @ np.add(*levels)) for (_, _, price), levels in priced)]

    return cut_to(1 - search(value, [0.0], (0.0, 1.0), [(budget, budget)], slope=-1)[1][0])


def _sets_of_levels(study: Study, settings: Settings, without_set: Study | None) -> Iterator[tuple[str, pl.DataFrame]]:
    """One part of the study at a time."""
    filled = [number for number, part in enumerate(study.parts) if part.select(pl.len()).collect().item()]
    cut = None
    if settings.policy.budget and study.count(pl.col("capital_charge") > 0):
        uncapped = Multipliers(shortage_costs=study.night.multipliers.shortage_costs)
        cut = cut_alike((study.planned_at(uncapped, number) for number in filled), settings.policy.budget)
    for number in filled:
        yield PROPOSED, (lines := study.parts[number].collect())
        if without_set:
            standing = without_set.parts[number].select(*KEY, *Levels._fields).collect()
            yield WITHOUT_SET, with_levels(lines, levels_of(lines.update(standing, on=KEY, maintain_order="left")))
        if cut:
            yield CUT_ALIKE, with_levels(lines, next(cut))
        yield RULE_67_1, with_levels(lines, days_of_supply(terms_of(lines), settings.policy.category_split_price))
        if (current := lines.filter(HAS_CURRENT)).height:
            yield CURRENT, at_current_levels(current)


def _itemised(lines: pl.DataFrame) -> pl.DataFrame:
    """Split each line's yearly cost four ways, and add the shortage costs that would justify its levels.

    The memorandum charges all of R. `optimal` charges only the stock on hand, which goes to operating stock first.
    """
    terms = terms_of(lines)
    point, quantity = levels_of(lines)
    bounds = memo.implied_shortage_cost(terms, Levels(point.clip(0), quantity))
    low, high = np.divide(bounds, lines["step"].to_numpy())
    stocked = pl.col("stock_control_level") > 0
    operating = pl.col("unit_price") * stocked * (pl.col("order_quantity") + pl.col("step")) / 2
    safety = pl.col("unit_price") * pl.col("reorder_point").clip(0)
    reorders = pl.col("reorder_cost") * pl.col("expected_orders_per_year")
    holding, keeping = operating * pl.col("holding_rate"), safety * pl.Series(terms.keeping_rate)
    on_hand = pl.col("annual_cost") - reorders - pl.col("unit_shortage_cost") * pl.col("expected_short_per_year")
    stock = pl.when(OPTIMAL).then(on_hand.clip(0)).otherwise(holding + keeping)
    telling = stocked & (pl.col("annual_demand") > 0)
    return lines.with_columns(
        operating_stock=operating,
        safety_stock=safety,
        operating_stock_cost=pl.min_horizontal(holding, stock),
        safety_stock_cost=(stock - holding).clip(0),
        reorders_cost=reorders,
        out_of_pocket_cost=stock + reorders,
        shortages_cost=(pl.col("annual_cost") - stock - reorders).clip(0),
        implied_shortage_cost_low=pl.when(telling).then(pl.Series(low)),
        implied_shortage_cost_high=pl.when(telling).then(pl.Series(high)),
    )


def _figures() -> dict[str, pl.Expr]:
    parts = ["operating_stock", "safety_stock", "operating_stock_cost", "safety_stock_cost", "reorders_cost"]
    parts += ["out_of_pocket_cost", "shortages_cost"]
    return {"lines": pl.len(), **outcome(), **{part: total(part) for part in parts}, **_medians(), **fill_spread()}


def _totals(lines: pl.LazyFrame, scope: str, name: str) -> pl.DataFrame:
    """Figure by figure, since some need whole columns in memory."""
    figures = (lines.select(figure.alias(label)).collect().to_series() for label, figure in _figures().items())
    return pl.DataFrame({"scope": scope, "levels": name}).with_columns(figures)


def _medians() -> dict[str, pl.Expr]:
    # Not interpolated, because a bound may be infinite.
    names = "implied_shortage_cost_low", "implied_shortage_cost_high"
    return {name: pl.col(name).quantile(0.5, "lower") for name in names}


def _implied_by_band(lines: pl.LazyFrame) -> pl.DataFrame:
    def band(name: str, bands: dict[str, float]) -> pl.Expr:
        return pl.coalesce(
            pl.when(pl.col(name) < end).then(pl.lit(label, pl.Enum(list(bands)))) for label, end in bands.items()
        )

    bands = {"price_band": band("unit_price", PRICE_BANDS), "demand_band": band("annual_demand", DEMAND_BANDS)}
    telling = lines.drop_nulls("implied_shortage_cost_low")
    by_band = telling.with_columns(**bands).group_by("levels", *bands).agg(lines=pl.len(), **_medians())
    return by_band.sort(list(bands)).collect()
