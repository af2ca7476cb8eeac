"""What ingest hands on. Names are spelled as the catalogue spells them, and no default is applied."""

import dataframely as dy

from stockage_core.tables import Line
from stockage_core.tables.table import Table


class OrderLimits(Table):
    unit_pack = dy.Float64(nullable=True)
    min_order = dy.Float64(nullable=True)
    min_level = dy.Float64(nullable=True)
    max_level = dy.Float64(nullable=True)


class GivenDemand(Table):
    given_annual_demand = dy.Float64(nullable=True)
    given_vmr = dy.Float64(nullable=True)
    initial_demand = dy.Float64(nullable=True)


class Production(Table):
    production_end = dy.Date(nullable=True)
    post_production_price = dy.Float64(nullable=True)
    post_production_reorder_cost = dy.Float64(nullable=True)
    post_production_days = dy.Float64(nullable=True)


class Balances(Table):
    on_hand = dy.Float64(nullable=True)  # null: no row in `stock`
    due_in = dy.Float64(nullable=True)
    due_out = dy.Float64(nullable=True)


class CurrentLevels(Table):
    current_reorder_point = dy.Float64(nullable=True)
    current_order_quantity = dy.Float64(nullable=True)


class ReplacedBalances(Table):
    """On a successor's line: those of the items that it replaces at its site, in its own unit."""

    replaced_on_hand = dy.Float64(nullable=True)
    replaced_due_in = dy.Float64(nullable=True)
    replaced_due_out = dy.Float64(nullable=True)


class Purchasing(Table):
    stocked = dy.Bool(nullable=True)
    criticality = dy.String(nullable=True)
    supplier = dy.String(nullable=True)
    shelf_life_days = dy.Float64(nullable=True)
    # Two or more tiers, by rising min_order. The line's unit_price is the first tier's.
    price_breaks = dy.List(dy.Struct({"min_order": dy.Float64(), "unit_price": dy.Float64()}), nullable=True)
    # The part of due_in that has a date, earliest first.
    open_orders = dy.List(dy.Struct({"due_date": dy.Date(), "quantity": dy.Float64()}), nullable=True)
    # The part of on_hand that has a date, likewise.
    dated_lots = dy.List(dy.Struct({"expiry_date": dy.Date(), "quantity": dy.Float64()}), nullable=True)


class OptionalFacts(OrderLimits, GivenDemand, Production, Balances, CurrentLevels, ReplacedBalances, Purchasing):
    """What the user's tables may say of a line."""

    supplied_by = dy.String(nullable=True)
    description = dy.String(nullable=True)
    unit = dy.String(nullable=True)
    unit_price = dy.Float64(nullable=True)
    pipeline_days = dy.Float64(nullable=True)
    pipeline_days_sd = dy.Float64(nullable=True)
    procurement_days = dy.Float64(nullable=True)
    shortage_cost = dy.Float64(nullable=True)
    reorder_cost = dy.Float64(nullable=True)
    replaced_by = dy.String(nullable=True)  # the last item of the chain, which holds this line's history
    program = dy.String(nullable=True)
    repaired_at = dy.String(nullable=True)
    own_use = dy.Bool(nullable=True)  # a depot's issues are its own consumption, and not shipments
    repair_days = dy.Float64(nullable=True)  # above 0
    condemnation_share = dy.Float64(nullable=True)  # of failed units, which cannot be repaired
    receipt_days = dy.Float64(nullable=True)  # mean of received − ordered
    receipt_days_sd = dy.Float64(nullable=True)


class Lines(Line, OptionalFacts):
    """Sorted by site and item."""

    item_hash = dy.UInt32()  # the same for an item on any machine and in any release; picks shards and samples
    in_catalogue = dy.Bool()
    implied = dy.Bool()  # with no history or stock row: a depot's line, initial support, or a replaced item
    role = dy.String()  # "base" or "depot"
    measured = dy.Bool()  # the stock unit is continuous, as kilograms and metres are
    property_class = dy.String()
    receipts = dy.UInt32()
    units_issued = dy.Float64()  # the sum of the line's history


class Sites(Table):
    site = dy.String(primary_key=True)
    role = dy.String()
    supplied_by = dy.String(nullable=True)
    first_issue = dy.Date(nullable=True)
    last_issue = dy.Date(nullable=True)
    issue_rows = dy.Int64()
    issue_days = dy.Int64()  # distinct dates with an issue
    site_id = dy.String(nullable=True)  # the Maximo site of a storeroom


class Programs(Table):
    program = dy.String(primary_key=True)
    site = dy.String(primary_key=True)
    date = dy.Date(primary_key=True)
    level = dy.Float64()


class Scope(Table):
    """Where a finding applies. Null for the whole of the input, of a site or of an item."""

    site = dy.String(nullable=True)
    item = dy.String(nullable=True)


class Faults(Scope):
    code = dy.String()
    severity = dy.String()  # "high", "medium" or "low"
    message = dy.String()
    action = dy.String()


class Acknowledged(Scope):
    code = dy.String(nullable=True)
    until = dy.Date()
    note = dy.String(nullable=True)


class Decisions(Table):
    """By date, and then in the order of their rows."""

    site = dy.String(nullable=True)  # null: every site of the item
    item = dy.String()
    decision = dy.String()  # "approve", "reject", "lock", "do_not_stock" or "one_time"
    date = dy.Date()
    reorder_point = dy.Float64(nullable=True)
    order_quantity = dy.Float64(nullable=True)
    until = dy.Date(nullable=True)
    note = dy.String(nullable=True)
    by = dy.String(nullable=True)
    file = dy.String()
    row_number = dy.Int64()


class Planned(Line):
    """Known jobs, past and future, in the stock unit of the item now in use. Each has a line."""

    date = dy.Date(primary_key=True)
    quantity = dy.Float64()


class Rejected(Table):
    table = dy.String()
    file = dy.String()
    row_number = dy.Int64()
    reason = dy.String()
    text = dy.String(nullable=True)
