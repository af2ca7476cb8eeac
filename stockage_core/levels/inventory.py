"""From a shard's lines and history to lines with terms and estimates: the steps that every run and analysis shares."""

from __future__ import annotations

from dataclasses import dataclass, replace

import polars as pl

from stockage_core.arrays import Flags, day_date
from stockage_core.demand.activity import issue_dates
from stockage_core.demand.programs import Curves, in_program_time
from stockage_core.demand.sample import Sample, merge_samples, sample_lines
from stockage_core.demand.watching import while_stocked, with_watching
from stockage_core.history import History
from stockage_core.ingest import Staged
from stockage_core.levels.estimate import DemandModel, estimate_demand, fit_demand
from stockage_core.levels.programs import projected, timeline_of, with_experience_elsewhere, with_programs
from stockage_core.levels.rows import flags, numbers, splice, spread_out
from stockage_core.levels.terms import resolve_terms
from stockage_core.settings import Settings

# A depot's issues repeat its bases', and a replaced item's have moved to its successor.
_PEERS = (pl.col("role") == "base") & pl.col("replaced_by").is_null()


def sample_shard(staged: Staged, lines: pl.DataFrame, history: History, settings: Settings) -> Sample:
    """This shard's part of the sample that demand is fitted on."""
    lines, history = sample_lines(lines, history, staged.lines, len(staged.property_classes))
    return _observed(lines, history, settings, Curves.of(staged.programs), None)


def fit_fleet(staged: Staged, samples: list[Sample], settings: Settings) -> DemandModel:
    lines, history = merge_samples(samples, staged.lines, len(staged.property_classes))
    peers = flags(lines, _PEERS)
    if peers.any():
        lines, history = lines.filter(peers), history.take(peers)
    else:  # a depot's own records, with no base in the input
        lines = lines.with_columns(role=pl.lit("base"))
    return fit_demand(lines, history, settings, staged.property_classes)


@dataclass(frozen=True)
class Observed:
    """A shard's lines with their terms, and the history that estimates should see."""

    lines: pl.DataFrame
    history: History
    model: DemandModel

    def estimates(self, wanted: Flags | None = None) -> pl.DataFrame:
        """The estimate columns of every line; null, where that saves time, for items with no `wanted` line."""
        if wanted is not None:
            items = self.lines["item_hash"]
            rows = items.is_in(items.filter(wanted).unique().implode()).to_numpy()
            if rows.sum() < len(rows) / 2:
                found = replace(self, lines=self.lines.filter(rows), history=self.history.take(rows)).estimates()
                return spread_out(found, rows)
        lines, history = with_experience_elsewhere(self.lines, pl.Series(self.history.years)), self.history
        peers = flags(lines, _PEERS)
        if peers.all():
            lines = estimate_demand(lines, history, self.model)
        else:
            parts = [estimate_demand(lines.filter(rows), history.take(rows), self.model) for rows in (peers, ~peers)]
            lines = splice(splice(lines, peers, parts[0]), ~peers, parts[1])
        return projected(lines).drop(self.lines.columns)


def observe_shard(
    staged: Staged,
    lines: pl.DataFrame,
    history: History,
    settings: Settings,
    model: DemandModel,
    remembered: pl.DataFrame | None = None,
) -> Observed:
    lines, history = _observed(lines, history, settings, Curves.of(staged.programs), remembered)
    repair_place = pl.col("repaired_at").str.strip_chars().str.to_lowercase()
    repaired_here = (repair_place == pl.col("site").str.to_lowercase()) | (repair_place == pl.col("role"))
    lines = lines.with_columns(
        priced=(pl.col("unit_price") > 0).fill_null(False),
        repaired_here=repaired_here.fill_null(False) if lines["repaired_at"].count() else False,
    ).with_columns(stocked=pl.col("priced") & pl.col("replaced_by").is_null() & ~pl.col("repaired_here"))
    return Observed(lines, history, model)


def estimate_shard(
    staged: Staged, lines: pl.DataFrame, history: History, settings: Settings, model: DemandModel
) -> pl.DataFrame:
    """Every line with its terms and its demand estimate. Base lines that are `stocked` are ready for `solve`."""
    observed = observe_shard(staged, lines, history, settings, model)
    return observed.lines.hstack(observed.estimates())


def estimate_inventory(
    staged: Staged, lines: pl.DataFrame, history: History, settings: Settings
) -> tuple[pl.DataFrame, DemandModel]:
    """Fit and estimate an inventory that is all in one shard."""
    model = fit_fleet(staged, [sample_shard(staged, lines, history, settings)], settings)
    return estimate_shard(staged, lines, history, settings, model), model


def _observed(
    lines: pl.DataFrame, history: History, settings: Settings, curves: Curves, remembered: pl.DataFrame | None
) -> Sample:
    """Lines with their terms, and the history that estimates should see."""
    as_of = day_date(history.as_of_day)
    lines = resolve_terms(lines, settings, as_of).hstack(issue_dates(history))
    lines = with_watching(with_programs(lines, curves, as_of), history, remembered)
    history = while_stocked(lines, history)
    return lines, in_program_time(history, timeline_of(lines, curves), numbers(lines, "program_reference"))
