"""The input tables: their fields, what each may hold, and the headings it goes by."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, get_args

from stockage_core.settings.section import LONGEST_DAYS

Number = Literal["count", "figure", "days", "share"]
Kind = Literal["site", "item", "program", "unit", "class", "text", "id", "date", "flag", "movement"] | Number
NUMBERS = get_args(Number)
LARGEST = 1e12


@dataclass(frozen=True)
class Field:
    """A field goes by the `telling` headings, else by its own name, else by the other `headings`. Both name concepts of
    the language files.

    A row is rejected if a `required` field is blank, or if a required or `vital` field cannot be read. Any other
    unreadable value is reported and left out, and the rest of its row is used. The headings of a `loose` field have
    other meanings too, so a column that does not hold its kind of value is passed over.
    """

    kind: Kind
    headings: str = ""
    required: bool = False
    vital: bool = False
    low: float = 0
    high: float = LARGEST
    above_low: bool = False  # `low` itself is impossible
    telling: str = ""
    loose: bool = False


_ITEM = Field("item", "item item_name vague_item", required=True)
_VARIANT = Field("text", "variant")
_SITE = Field("site", "site depot place source_site", vital=True)
_UNIT = Field("unit", "unit")
_CLASS = Field("class", "class")
_DAYS = Field("days", high=LONGEST_DAYS)
_PIPELINE = replace(_DAYS, headings="lead_time")
_SIGNED = Field("count", vital=True, low=-LARGEST)
_PROGRAM = Field("program", "program")
_LEVELS = {
    "current_reorder_point": Field("count", "reorder_point", low=-1),
    "current_order_quantity": Field("count", "order_quantity"),
    "current_max": Field("count", "maximum"),
}
CURRENT_LEVELS = list(_LEVELS)
# The kinds of each that a system may list in columns of their own.
DUE_IN = ("in_transit", "requisitioned", "in_production", "in_assembly", "in_inspection")
DUE_OUT = ("reserved", "for_production", "for_assembly", "for_subcontract", "for_service", "for_projects")

TABLES: dict[str, dict[str, Field]] = {
    "issues": {
        "date": Field("date", "date period month week", required=True, telling="issue_date"),
        "item": _ITEM,
        "quantity": replace(_SIGNED, required=True, telling="issued out*quantity", headings="quantity out moved"),
        "site": _SITE,
        "type": Field("movement", "type", vital=True),
        "unit": _UNIT,
        "recurring": Field("flag", "recurring", vital=True),
        "transaction_id": Field("id", "transaction_id"),
        "unit_price": Field("figure", "price", telling="unit_cost"),
        "amount": Field("figure", "amount cost", low=-LARGEST, loose=True),
        "price_per": Field("count", "price_per", loose=True),
        "property_class": _CLASS,
        "description": Field("text", "description"),
        "pipeline_days": _PIPELINE,
        "one_time": Field("flag", "one_time", vital=True),
        "status": Field("text", "status"),
        "cancelled": Field("flag", "cancelled", loose=True),
        "quantity_in": replace(_SIGNED, headings="in*quantity in", loose=True),
        "year": Field("text", "year"),
        "document": Field("id"),
        "variant": _VARIANT,
    },
    "items": {
        "item": _ITEM,
        "unit_price": Field("figure", "price", telling="unit_cost cost"),
        "other_price": Field("figure", "unit_cost cost unit_price price", loose=True),  # stands in for a blank or 0
        "price_per": Field("count", "price_per"),
        "site": replace(_SITE, headings="site depot source_site"),
        "description": Field("text", "description name"),
        "property_class": _CLASS,
        "unit": _UNIT,
        "pipeline_days": _PIPELINE,
        "receiving_days": replace(_DAYS, headings="receiving_time", loose=True),
        "pipeline_days_sd": replace(_DAYS, headings="lead_time_sd"),
        "shortage_cost": Field("figure", "shortage_cost"),
        "reorder_cost": Field("figure", "reorder_cost"),
        "unit_pack": Field("count", "pack"),
        "purchase_unit": Field("unit", "purchase_unit"),
        "purchase_factor": Field("count", "purchase_factor", loose=True),
        "purchase_divisor": Field("count"),
        "min_order": Field("count", "min_order"),
        "min_level": Field("count", "min_level"),
        "max_level": Field("count", "max_level"),
        "annual_demand": Field("count", "annual_demand"),
        "vmr": Field("figure", "vmr", low=1, high=1e9),
        "initial_demand": Field("count"),
        "replaced_by": Field("item", "replaced_by", vital=True),
        "program": _PROGRAM,
        "repaired_at": Field("text", "repaired_at"),
        "repair_days": replace(_DAYS, headings="repair_time", above_low=True),
        "condemnation_share": Field("share", "condemnation", high=1),
        "procurement_days": replace(_DAYS, headings="procurement_time"),
        "production_end": Field("date", "production_end"),
        "post_production_price": Field("figure"),
        "post_production_reorder_cost": Field("figure"),
        "post_production_days": replace(_DAYS, headings="post_production_time"),
        "stocked": Field("flag", "stocked", loose=True),
        "active": Field("flag", "active", loose=True),
        "disabled": Field("flag", "disabled", loose=True),
        "item_status": Field("text", "item_status"),
        "stocked_until": Field("date"),
        "criticality": Field("text", "criticality"),
        "supplier": Field("text", "supplier"),
        "shelf_life_days": Field("days", "shelf_life", high=36_525, loose=True),
        "variant": _VARIANT,
        # Here only a known system's headings are levels: in a plain catalogue, "Min" may be a limit.
        **{name: replace(field, headings="") for name, field in _LEVELS.items()},
        "levels_site": Field("site"),  # where the row's other facts hold for every site
    },
    "stock": {
        "item": _ITEM,
        "on_hand": replace(_SIGNED, required=True, headings="on_hand quantity"),
        "site": _SITE,
        "unit": _UNIT,
        "due_in": replace(_SIGNED, headings="due_in"),
        "due_out": replace(_SIGNED, headings="due_out"),
        **{name: replace(_SIGNED, headings=name, loose=True) for name in DUE_IN + DUE_OUT},
        **_LEVELS,
        "due_date": Field("date", "due_date", loose=True),
        "order": Field("id", "order"),
        "storage": Field("text"),  # within the site
        "lot": Field("text", "lot"),
        "expiry_date": Field("date", "expiry", loose=True),
        "status": Field("text", telling="stock_status", headings="status"),
        "variant": _VARIANT,
    },
    "receipts": {
        "item": _ITEM,
        "ordered": Field("date", "ordered", required=True),
        "received": Field("date", "received", vital=True),
        "site": _SITE,
        "variant": _VARIANT,
    },
    "sites": {
        "site": replace(_SITE, required=True, headings="site place source_site name"),
        "role": Field("text", "role"),
        "own_use": Field("flag", "own_use", vital=True),
        "supplied_by": Field("site", "supplied_by", vital=True),
    },
    "programs": {
        "program": replace(_PROGRAM, required=True),
        "date": Field("date", "from_date month period date", required=True),
        "level": Field("count", "program_level", required=True),
        "site": _SITE,
    },
    "acknowledged": {
        "site": _SITE,
        "item": replace(_ITEM, required=False, vital=True, headings="item item_name"),
        "code": Field("text", "exception"),
        "until": Field("date", "until", required=True),
        "note": Field("text", "note"),
    },
    "decisions": {
        "site": _SITE,
        "item": _ITEM,
        "decision": Field("text", "decision", required=True),
        "date": Field("date", "decided_on date", required=True),
        "reorder_point": replace(_SIGNED, headings="reorder_point"),
        "order_quantity": replace(_SIGNED, headings="order_quantity"),
        "until": Field("date", "until", vital=True),
        "note": Field("text", "note"),
        "by": Field("text", "decided_by"),
    },
    "planned": {
        "item": _ITEM,
        "date": Field("date", "needed_on date", required=True),
        "quantity": Field("count", "needed quantity", required=True),
        "site": _SITE,
        "unit": _UNIT,
    },
}
# The planner's own tables, which come and go.
PLANNERS_TABLES = ("acknowledged", "decisions", "planned")


def needed(table: str) -> list[str]:
    """The fields that must have a column. An order not yet received has a blank in one of them."""
    return [name for name, field in TABLES[table].items() if field.required or name == "received"]
