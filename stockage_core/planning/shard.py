"""What is known of a shard's lines before any level is set."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dataframely as dy
import numpy as np
import polars as pl

from stockage_core.arrays import Flags
from stockage_core.demand.activity import issue_dates
from stockage_core.demand.exposure import exposure, since_new
from stockage_core.demand.programs import COMMON, in_program_time
from stockage_core.demand.sample import Sample
from stockage_core.history import History
from stockage_core.ingest import name_keys
from stockage_core.planning.decisions import in_force, rulings_of
from stockage_core.planning.depots.chain import supplier_rows
from stockage_core.planning.estimates import DemandModel, estimate_demand
from stockage_core.planning.events import events_due
from stockage_core.planning.evidence import Belief, screen
from stockage_core.planning.jobs import job_units, jobs_due, set_jobs_apart
from stockage_core.planning.peers import with_peers, within_support
from stockage_core.planning.pooling import pool
from stockage_core.planning.programs import on_programs, projected, timeline_of, with_experience_elsewhere
from stockage_core.planning.repairs import in_repair
from stockage_core.planning.terms import resolve_terms
from stockage_core.planning.tonight import Tonight
from stockage_core.planning.units import units_of
from stockage_core.tables import KEY
from stockage_core.tables.estimates import DemandLines, Estimates
from stockage_core.tables.inputs import Balances, GivenDemand, Lines
from stockage_core.tables.planning import LineTerms, Links, State, Supplied, Support, Usage
from stockage_core.tables.rows import beside, blank, compacted, flags, gathered, numbers, picked


@dataclass(frozen=True)
class Shard:
    """All row for row, and with no suspect evidence in the terms or the estimates."""

    lines: dy.DataFrame[Lines]
    terms: dy.DataFrame[LineTerms]
    usage: dy.DataFrame[Usage]
    support: dy.DataFrame[Support]
    estimates: dy.DataFrame[Estimates]
    supplied: pl.DataFrame  # Supplied; null until a depot's bases have been reviewed
    pooled: pl.DataFrame  # at a depot, the forecast of all its bases together; at a base, its `event_above`
    links: pl.DataFrame  # each line's `row`, its `supplier`'s, and `job_units`; and Links, null until they are found
    rulings: pl.DataFrame
    evidence: pl.DataFrame
    previous: pl.DataFrame  # last night's State; null for a new line
    history: History  # as it was read
    proposed: Shard | None = None  # the `suspect` lines alone, with their evidence taken as true

    @property
    def suspect(self) -> Flags:
        return self.evidence["suspect"].to_numpy()

    def take(self, rows: Flags) -> Shard:
        if rows.all():
            return self
        proposed = self.proposed.take(rows[self.suspect]) if self.proposed and rows[self.suspect].any() else None
        return replace(self._each(partial(picked, rows=rows)), history=self.history.take(rows), proposed=proposed)

    def compacted(self) -> Shard:
        return self._each(compacted)

    def _each(self, change: Callable[[pl.DataFrame], pl.DataFrame]) -> Shard:
        frames: dict[str, Any] = {name: change(each) for name, each in vars(self).items() if type(each) is pl.DataFrame}
        return replace(self, **frames)


def prepare(
    lines: dy.DataFrame[Lines], history: History, state: dy.DataFrame[State], tonight: Tonight, model: DemandModel
) -> Shard:
    lines, previous = _with_replaced_stock(lines), _aligned(lines, compacted(state))
    unplanned, jobs = set_jobs_apart(lines, history, tonight)
    rulings, evidence, trusted, proposed = _screened(lines, unplanned, previous, tonight)

    suppliers = supplier_rows(lines)
    links = blank(Links.create_empty(), lines.height).with_columns(
        job_units(jobs, suppliers), row=pl.int_range(pl.len()), supplier=suppliers
    )

    def believing(belief: Belief, rows: Flags) -> Shard:
        whole = lines, belief.terms, rulings, evidence.with_columns(doubted_units=belief.doubted_units), previous
        own, terms, own_rulings, own_evidence, before = (frame if rows.all() else frame.filter(rows) for frame in whole)
        read, believed = (
            each if rows.all() else each.take(rows) for each in (history, replace(unplanned, quantity=belief.quantity))
        )
        terms, usage, support, (seen, seen_history) = _observe(own, believed, terms, before, jobs, tonight)
        initial = with_experience_elsewhere(beside(own, usage, support), pl.Series(seen_history.years))
        found = estimate_demand(seen.with_columns(initial / terms["step"]), seen_history, model)
        supplier = suppliers if rows.all() else supplier_rows(own)
        ended = flags(terms, pl.col("years_left") <= 0)
        found, pooled = pool(seen, seen_history, found, np.where(ended, -1, supplier), model.pooling)
        support = with_peers(support, beside(own, terms), supplier)
        terms = within_support(terms, beside(own, terms, support), tonight)
        estimates = projected(
            beside(found, usage).with_columns(pl.col("annual_demand", "event_demand") * terms["step"]),
            own["given_annual_demand"],
        )
        estimates, above = events_due(estimates, beside(own, terms), seen_history, supplier, tonight)
        supplied = blank(Supplied.create_empty(), own.height)
        network = supplied, pooled.with_columns(above), links.filter(rows)
        return Shard(
            Lines.cast(own), terms, usage, support, estimates, *network, own_rulings, own_evidence, before, read
        )

    shard = believing(trusted, np.ones(lines.height, bool))
    if not shard.suspect.any():
        return shard
    items = flags(lines, pl.col("item_hash").is_in(lines["item_hash"].filter(shard.suspect).implode()))
    return replace(shard, proposed=believing(proposed, items).take(shard.suspect[items]))


def trusted_view(lines: pl.DataFrame, history: History, tonight: Tonight) -> tuple[pl.DataFrame, pl.DataFrame, Sample]:
    """With no earlier night: lines with their terms and usage, their open jobs, and what the demand model sees."""
    previous, (history, jobs) = blank(State.create_empty(), lines.height), set_jobs_apart(lines, history, tonight)
    trusted, lines = _screened(lines, history, previous, tonight)[2], _with_replaced_stock(lines)
    believed = replace(history, quantity=trusted.quantity)
    terms, usage, _, seen = _observe(lines, believed, trusted.terms, previous, jobs, tonight)
    return beside(lines, terms, usage), jobs, seen


def line_terms(
    lines: pl.DataFrame, history: History, tonight: Tonight, previous: pl.DataFrame | None = None
) -> dy.DataFrame[LineTerms]:
    before = (
        pl.repeat(None, lines.height, dtype=pl.Float64, eager=True) if previous is None else previous["shortage_unit"]
    )
    known = beside(lines, compacted(units_of(lines, history, before)))
    return LineTerms.cast(compacted(resolve_terms(known, tonight.settings, tonight.as_of)))


def _screened(
    lines: pl.DataFrame, history: History, previous: pl.DataFrame, tonight: Tonight
) -> tuple[pl.DataFrame, pl.DataFrame, Belief, Belief]:
    decisions = in_force(lines, tonight)
    rulings, terms = rulings_of(lines, decisions), line_terms(lines, history, tonight, previous)
    return rulings, *screen(terms, history, previous, rulings, decisions, tonight)


def _observe(
    lines: pl.DataFrame,
    history: History,
    terms: pl.DataFrame,
    previous: pl.DataFrame,
    jobs: pl.DataFrame,
    tonight: Tonight,
) -> tuple[dy.DataFrame[LineTerms], dy.DataFrame[Usage], dy.DataFrame[Support], Sample]:
    """The terms as the plans leave them, usage and support; and what the demand model sees, in steps."""
    used = beside(lines, issue_dates(history))
    terms, standing = on_programs(used, LineTerms.cast(terms), tonight)
    coming = jobs_due(beside(lines, terms), jobs).with_columns(in_repair(beside(lines, terms), history))
    usage = Usage.cast(compacted(Usage.cast(beside(used, standing, exposure(used, history, previous), coming))))
    lines, step = beside(lines, terms, usage), pl.col("step")
    rate_told, units_told = (
        pl.any_horizontal(pl.col(names) > 0).fill_null(False)
        for names in (["given_annual_demand", "initial_demand"], ["min_level", "planned_units"])
    )
    rate_told |= pl.col("program_curve") != COMMON
    support = lines.select(
        support_issues="issues",
        support_units=pl.Series(history.totals),
        support_lines=1,
        support_from_day="watched_from_day",
        support_last_day="last_issue_day",
        foreseen=rate_told | units_told,
        rate_foreseen=rate_told,
    )
    history = since_new(lines, history)
    history = in_program_time(history, timeline_of(lines, tonight.curves), numbers(usage, "program_reference"))
    if (terms["step"] != 1).any():
        history = replace(history, quantity=(history.quantity / numbers(terms, "step")[history.line]).round(6))
        lines = lines.with_columns(pl.col(GivenDemand.column_names()) / step, pl.col("unit_price") * step)
        lines = lines.with_columns(pl.col("given_vmr").clip(1))
    return terms, usage, Support.cast(support), (DemandLines.cast(lines), history)


def _with_replaced_stock(lines: pl.DataFrame) -> dy.DataFrame[Lines]:
    """What is left of a replaced part is used first, so it counts as its successor's."""
    both = (
        pl.coalesce(pl.col(name) + pl.col(f"replaced_{name}"), name, f"replaced_{name}")
        for name in Balances.column_names()
    )
    return Lines.cast(compacted(lines.with_columns(both)))


def _aligned(lines: pl.DataFrame, state: pl.DataFrame) -> pl.DataFrame:
    """The last night's state of each of tonight's lines, however its names were spelled then."""
    if state.is_empty():
        return blank(state, lines.height)
    if lines.select(KEY).equals(state.select(KEY)):
        return state
    now, before = (pl.DataFrame([name_keys(frame[name]) for name in KEY]) for frame in (lines, state))
    before = before.with_row_index().unique(KEY, keep="first")
    return gathered(state, now.join(before, on=KEY, how="left", maintain_order="left", validate="m:1")["index"])
