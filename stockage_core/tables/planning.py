"""The frames of a night. Those with no key of their own stand row for row beside a shard's lines."""

import dataframely as dy
import polars as pl

from stockage_core.tables import Line
from stockage_core.tables.estimates import Demand, Estimates
from stockage_core.tables.inputs import Balances, CurrentLevels, GivenDemand, OrderLimits, Purchasing

OPTIMAL = pl.col("method") == "optimal"
SOURCES = ["item", "receipts", "class", "site", "depot", "settings", "target", "program", "criticality"]


class Costs(OrderLimits):
    """What the solver is told of the catalogue and the settings."""

    method = dy.String()
    step = dy.Float64()  # levels are whole multiples of this; `vmr` and the forecast's sizes count in it
    shelf_life_days = dy.Float64(nullable=True)
    price_breaks = Purchasing.columns()["price_breaks"]
    min_fill_rate = dy.Float64(nullable=True)
    shortage_per = dy.String()
    unit_price = dy.Float64(nullable=True)
    pipeline_days = dy.Float64()
    pipeline_days_sd = dy.Float64()
    reorder_cost = dy.Float64()
    shortage_cost = dy.Float64()
    waiting_cost = dy.Float64(nullable=True)  # of a unit short, for each day
    optional = dy.Bool(nullable=True)  # the line is stocked only if that pays
    supported_level = dy.Float64(nullable=True)  # the most that its peers' use justifies, if it has none of its own
    repair_days = dy.Float64(nullable=True)  # these two only where the part is repaired
    condemnation_share = dy.Float64(nullable=True)
    holding_rate = dy.Float64()
    capital_rate = dy.Float64()
    salvage_share = dy.Float64()
    capital_charge = dy.Float64()  # a budget's: it steers levels, but is no real cost
    years_left = dy.Float64(allow_inf=True)
    post_production_price = dy.Float64(nullable=True)  # these three only at a depot
    post_production_reorder_cost = dy.Float64(nullable=True)
    post_production_days = dy.Float64(nullable=True)


class Sourced(Costs):
    program_end = dy.Date(nullable=True)
    production_end = dy.Date(nullable=True)
    shortage_unit = dy.Float64()  # the amount for which the settings' shortage cost is charged
    min_fill_rate_source = dy.Enum(SOURCES, nullable=True)
    method_source = dy.Enum(SOURCES)
    pipeline_days_source = dy.Enum(SOURCES)
    pipeline_days_sd_source = dy.Enum(SOURCES)
    reorder_cost_source = dy.Enum(SOURCES)
    shortage_cost_source = dy.Enum(SOURCES)
    holding_rate_source = dy.Enum(SOURCES)
    capital_rate_source = dy.Enum(SOURCES)
    salvage_share_source = dy.Enum(SOURCES)
    program_end_source = dy.Enum(SOURCES, nullable=True)


class LineTerms(Sourced):
    fill_group = dy.String(nullable=True)  # the section whose fill rate covers the line
    last_buy_date = dy.Date(nullable=True)
    stands_alone = dy.Bool()  # a depot line whose own shortages are charged, and not its bases'


class Exposure(dy.Schema):
    watched_from_day = dy.Int32()
    empty_after_day = dy.Int32(nullable=True)  # the longest spell on an empty shelf
    empty_days = dy.Int32(nullable=True)


class Jobs(dy.Schema):
    """Open planned jobs that must be ordered for by now, at the line or below it."""

    planned_units = dy.Float64(nullable=True)
    planned_date = dy.Date(nullable=True)  # of the first


class Repairs(dy.Schema):
    in_repair = dy.Float64(nullable=True)  # an estimate, from the issues of the last repair time


class Usage(Exposure, Jobs, Repairs):
    """When a line has been used, and where it stands on its programme."""

    planned_above = dy.Float64(nullable=True)  # of later jobs here or below, for which a depot above must order by now
    issues = dy.Int64()
    last_issue_day = dy.Int32(nullable=True)
    censored = dy.Bool()  # the shelf is empty, and has been silent too long for chance
    program_curve = dy.Int64()
    program_backward = dy.Bool()
    program_start_day = dy.Int64(nullable=True)  # null for a line that was in use before its plan
    program_peak = dy.Float64(nullable=True)  # null without a plan
    program_reference = dy.Float64()
    program_level = dy.Float64()  # to plan for
    level_years_left = dy.Float64(nullable=True)


class Rulings(dy.Schema):
    """What the planner's decisions, or a hold, say of a line."""

    verdict = dy.String(nullable=True)  # the latest "approve" or "reject"
    verdict_day = dy.Int32(nullable=True)
    ruled_status = dy.String(nullable=True)
    ruled_point = dy.Float64(nullable=True)
    ruled_quantity = dy.Float64(nullable=True)


class Watched(dy.Schema):
    """Suspect evidence, kept to tell whether the next night's is the same."""

    suspect_since = dy.Date(nullable=True)
    suspect_price = dy.Float64(nullable=True)
    suspect_pipeline_days = dy.Float64(nullable=True)
    outsized_day = dy.Int32(nullable=True)  # of the latest outsized issue with no verdict


class Evidence(Watched):
    suspect = dy.Bool()  # some of it has no verdict
    outsized_issue = dy.Float64(nullable=True)
    usual_issue = dy.Float64(nullable=True)  # the largest of the others
    doubted_units = dy.Float64()  # of recent issues: a deficit of up to this many is not taken to be owed


class Support(dy.Schema):
    """The use that an order could rest on. At a depot, that of its bases."""

    support_issues = dy.Int64()
    support_units = dy.Float64()
    support_lines = dy.Int64()  # that have these same totals, which their depot must count once
    support_from_day = dy.Int32()
    support_last_day = dy.Int32(nullable=True)
    foreseen = dy.Bool()  # the planner has said what to expect or to hold
    rate_foreseen = dy.Bool()  # and that answers for any level: it is a rate or a programme, or this is a depot


class DepotDemand(dy.Schema):
    """What the solver is told of the bases under a depot line. Null at a base."""

    phase = dy.String(nullable=True)
    system_demand = dy.Float64(nullable=True)  # today's rate; `annual_demand` is that on the day of the next buy
    order_demand = dy.Float64(nullable=True)  # the rate for which Q is set
    bought_later = dy.Bool(nullable=True)  # the next buy is on post-production terms
    lifetime_vmr = dy.Float64(nullable=True)  # of all the consumption still to come
    reserve_point = dy.Float64(nullable=True)  # held for the bases, in place of the depot's own R and Q
    reserve_quantity = dy.Float64(nullable=True)


class Supplied(DepotDemand):
    supplied_bases = dy.Int64(nullable=True)
    bases_ordered = dy.Bool(nullable=True)  # once true, stays so
    base_orders = dy.Float64(nullable=True)  # drawn from the depot tonight
    demand_until_production_end = dy.Float64(nullable=True)


class FixedLevels(dy.Schema):
    """Levels that follow from a line's status, and are not solved for."""

    fixed_point = dy.Float64(nullable=True)
    fixed_quantity = dy.Float64(nullable=True)


class Links(dy.Schema):
    """What ties a line to its network, so that it can be solved alone. Null where nothing does."""

    wait_days = dy.Float64(nullable=True)  # the mean wait of its orders at its depot, on top of the pipeline time
    wait_days_sd = dy.Float64(nullable=True)
    longest_wait_days = dy.Float64(nullable=True)  # the depot's own pipeline time
    demand_ahead = dy.Float64(nullable=True)  # its rate over that time, as a multiple of `annual_demand`
    induced_cost = dy.Float64(nullable=True)  # to its bases, of each day that a depot owes them a unit
    passed_reorder_cost = dy.Float64(nullable=True)  # from a depot that buys each order as it comes, to its bases
    customer_share = dy.Float64(nullable=True)  # of a depot's demand: its own use, for which shortages are charged


class SolverInputs(Costs, Demand, DepotDemand, FixedLevels, Links):
    """All that the solver sees. A line is recomputed when any column of this has moved."""


class Grounds(Sourced, Estimates, GivenDemand, DepotDemand, FixedLevels, Links):
    """The solver's inputs, and where they came from."""

    program_level = dy.Float64()
    units_when_computed = dy.Float64()
    recent_units_when_computed = dy.Float64()
    start_day_when_computed = dy.Int32()


class Outlook(dy.Schema):
    expected_orders_per_year = dy.Float64(nullable=True)
    expected_short_per_year = dy.Float64(nullable=True)
    fill_rate = dy.Float64(nullable=True)
    annual_cost = dy.Float64(nullable=True)
    unit_shortage_cost = dy.Float64(nullable=True)  # what `shortage_cost` comes to for each unit short


class Solution(Outlook):
    """Null for a line with no levels."""

    reorder_point = dy.Float64(nullable=True)
    order_quantity = dy.Float64(nullable=True)
    stock_control_level = dy.Float64(nullable=True)
    rule = dy.String(nullable=True)
    economic_quantity = dy.Float64(nullable=True)  # these two only at a depot
    reorder_demand_date = dy.Date(nullable=True)


class Basis(Grounds, Solution):
    """As on `computed_on`: a line that is carried over keeps it all, so that its levels and their reasons agree."""

    computed_on = dy.Date()
    computed_price = dy.Float64(nullable=True)  # `unit_price` alone is always tonight's


class State(Line, Jobs, Repairs, Basis, Balances, CurrentLevels, Exposure, Watched):
    """What a night knows of each line, and tells the next."""

    measured = dy.Bool(nullable=True)  # for the export; null in runs of format 1
    item_hash = dy.UInt32()
    role = dy.String()
    property_class = dy.String()
    description = dy.String(nullable=True)
    supplied_by = dy.String(nullable=True)
    program = dy.String(nullable=True)
    criticality = dy.String(nullable=True)
    fill_group = dy.String(nullable=True)
    last_buy_date = dy.Date(nullable=True)
    units_issued = dy.Float64()
    issues = dy.Int64()
    last_issue_day = dy.Int32(nullable=True)
    supplied_bases = dy.Int64(nullable=True)
    bases_ordered = dy.Bool(nullable=True)
    status = dy.String()
    replenished = dy.Bool()
    position = dy.Float64(nullable=True)
    expiring_units = dy.Float64(nullable=True)  # on hand, and left out of the position
    trigger = dy.String(nullable=True)
    planner_changed = dy.Bool()  # a setting, plan or limit of the line changed tonight
    accepted_level = dy.Float64(nullable=True)  # a stock control level that the planner has answered for
    unknown_here = dy.Bool(nullable=True)  # only its peers have ever used or stocked it, so the ERP has no such line
    changed = dy.Bool()
    changed_on = dy.Date(nullable=True)
    previous_reorder_point = dy.Float64(nullable=True)
    previous_order_quantity = dy.Float64(nullable=True)


class Ordering(dy.Schema):
    order = dy.Float64(nullable=True)  # units, tonight
    kind = dy.String()
    need_by = dy.Date(nullable=True)
    orders_by_levels = dy.Bool()  # replenished, or soon to start; other lines order only what they owe
    base_orders = dy.Float64(nullable=True)
    held_for_jobs = dy.Float64(nullable=True)  # of `planned_above`, what it or the sites below it already have
    demand_left = dy.Float64(nullable=True)  # tonight's `remaining_demand`
    demand_until_production_end = dy.Float64(nullable=True)
