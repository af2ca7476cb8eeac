"""Every rule about a single line. To add an exception, add a Rule to one of these lists."""

from __future__ import annotations

import polars as pl
from polars import col

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.demand.activity import RECENT_DAYS
from stockage_core.levels.terms import RECEIPTS_FOR_SPREAD
from stockage_core.review.exceptions.rule import Rule
from stockage_core.review.orders import TERMINAL_RULES
from stockage_core.review.tonight import Tonight

_PRICE, _SHORTAGE_COST = col("unit_price"), col("shortage_cost")
_HAS_LEVELS = col("reorder_point").is_not_null()
_IN_USE = _HAS_LEVELS & ~col("not_started") & (col("rule") != "program_over")
_AT_BASE = col("role") == "base"
# Levels go down a little all the time; stock this far above one is more than that.
_EXCESS_SHARE = 0.25


def line_rules(tonight: Tonight, has_catalogue: bool) -> list[Rule]:
    return [*_stock(tonight), *_demand(tonight), *_depot(tonight), *_catalogue(tonight, has_catalogue)]


def _stock(tonight: Tonight) -> list[Rule]:
    limits, pack = tonight.settings.exceptions, pl.max_horizontal("unit_pack", "min_order", 1)
    above_level = (col("excess") > 0) | (col("rule") == "program_over")
    outlasts = ((col("surplus") > 0) & above_level).fill_null(False)
    return [
        Rule(
            "backordered",
            "high",
            col("backordered") > 0,
            col("backordered") * _SHORTAGE_COST,
            "{backordered} owed that the shelf cannot fill: {on_hand} on hand, {due_out} due out.",
            "Expedite what is due in, or borrow from another site.",
        ),
        Rule(
            "out_of_stock",
            "high",
            _IN_USE & (col("on_hand") <= 0) & (col("due_out").fill_null(0) <= 0) & (col("annual_demand") > 0),
            col("demand_before_resupply") * _SHORTAGE_COST,
            "Nothing on hand; {demand_before_resupply} expected to be asked for before resupply.",
            "Place tonight's order, or expedite what is due in.",
        ),
        Rule(
            "likely_to_run_out",
            "high",
            _IN_USE & (col("on_hand") > 0) & (col("run_out_chance") >= max(limits.run_out_chance, 1e-12)),
            col("units_at_risk") * _SHORTAGE_COST,
            "{available} free on the shelf and {demand_before_resupply} expected before resupply: "
            "a {run_out_chance:percent} chance of running short.",
            "Order by the quickest route, or expedite what is due in.",
        ),
        Rule(
            "negative_balance",
            "medium",
            col("on_hand") < 0,
            -col("on_hand") * _PRICE,
            "The stock record shows {on_hand} on hand. The position counts it as it stands.",
            "Count the shelf, and post the missing receipt.",
        ),
        Rule(
            "excess_stock",
            "low",
            ~outlasts
            & (col("excess") >= pl.max_horizontal(pack, _EXCESS_SHARE * col("stock_control_level")))
            & (col("excess") * _PRICE >= limits.min_value),
            col("excess") * _PRICE,
            "The position of {position} is {excess} above the stock control level of {stock_control_level}.",
            "Cancel what is due in, or offer the excess to other sites.",
        ),
        Rule(
            "excess_over_program",
            "medium",
            outlasts & (col("surplus") * _PRICE >= limits.min_value),
            col("surplus") * _PRICE,
            "The position is {position}, and only {remaining_demand} more should be needed "
            "by the programme's end on {program_end:date}.",
            "Cancel what is due in, and move or dispose of the rest while it has value.",
        ),
        Rule(
            "no_stock_record",
            "low",
            _HAS_LEVELS & col("position").is_null() & tonight.has_stock,
            col("pipeline_demand") * _SHORTAGE_COST,
            "The stock table has no row for this line, so its position is unknown and nothing is ordered.",
            "Export stock with zero balances included.",
        ),
    ]


def _demand(tonight: Tonight) -> list[Rule]:
    limits = tonight.settings.exceptions
    outsized = (
        (col("issues") >= 4)
        & (col("largest_issue") >= limits.outsized_factor * col("next_largest_issue"))
        & (col("largest_issue_day") > tonight.day - limits.dormant_days)
    )
    dormant = (col("silent_days") >= limits.dormant_days) & ~col("not_started") & ~col("feed_stopped")
    change_value = (col("recent_units") - col("expected_recent_units")).abs() * _PRICE
    level_change = pl.max_horizontal(
        (col("stock_control_level") - col("previous_level")).abs(),
        (col("reorder_point") - col("previous_reorder_point")).abs(),
    )
    recently = f"{{recent_units}} issued in the last {RECENT_DAYS} days, against {{expected_recent_units}} at its "
    return [
        Rule(
            "demand_surge",
            "medium",
            _IN_USE & (col("demand_change") > 0) & (col("recent_issues") > 1),
            change_value,
            recently + "earlier pace.",
            "Ask whether it will last. If not, mark those issues as not recurring.",
        ),
        Rule(
            "demand_drop",
            "low",
            _IN_USE & (col("demand_change") < 0) & ~col("starved") & ~col("feed_stopped") & ~dormant,
            change_value,
            recently + "earlier pace.",
            "Ask whether the part was replaced or its equipment withdrawn, before ordering more.",
        ),
        Rule(
            "dormant",
            "low",
            _IN_USE & _AT_BASE & dormant & (col("on_hand").is_null() | (col("on_hand") > 0)),
            pl.coalesce("on_hand", "stock_control_level") * _PRICE,
            "No issue for {silent_days} days.",
            "Keep it only as insurance; otherwise stop stocking it.",
        ),
        Rule(
            "empty_shelf",
            "medium",
            _IN_USE & _AT_BASE & col("starved") & ~col("feed_stopped"),
            col("annual_demand") * col("empty_days") / DAYS_PER_YEAR * _SHORTAGE_COST,
            "No issue for {silent_days} days, and the shelf is empty. The silence is not read as a fall in demand.",
            "Restock it, or stop stocking it if it is no longer used.",
        ),
        Rule(
            "outsized_issue",
            "medium",
            _IN_USE & _AT_BASE & outsized,
            col("largest_issue") * _PRICE,
            "{largest_issue} issued at once on {largest_issue_day:date}; the next largest issue was "
            "{next_largest_issue}. It counts as recurring demand.",
            "If it was one-time or mistyped, set recurring to N on that row or reverse it.",
        ),
        Rule(
            "large_level_change",
            "low",
            (level_change >= (limits.level_change * col("previous_level")).clip(2))
            & (level_change * _PRICE >= limits.min_value),
            level_change * _PRICE,
            "R and Q went from {previous_reorder_point} and {previous_order_quantity} to {reorder_point} and "
            "{order_quantity} ({trigger:text}).",
            "Run stockage explain on the line before loading its levels.",
        ),
    ]


def _depot(tonight: Tonight) -> list[Rule]:
    terminal = col("rule").is_in(TERMINAL_RULES)
    days_late = tonight.day - col("last_buy_date").cast(pl.Int32)
    uncovered = (col("position") <= col("reorder_point") + col("demand_until_production_end")) | (
        (col("rule") == "final_buy") & (col("position") < pl.min_horizontal("remaining_demand", "stock_control_level"))
    )
    dearer = (col("post_production_price") - col("catalogue_price")).clip(0)
    shortfall = col("stock_control_level") - col("position").fill_null(0)
    return [
        Rule(
            "terminal_buy_due",
            "high",
            terminal & (col("position").is_null() | (col("order") > 0)),
            pl.coalesce("order", "stock_control_level") * _PRICE,
            "Production ends on {production_end:date}. The last date to buy at today's terms is {last_buy_date:date}.",
            "Place the terminal buy by {last_buy_date:date}.",
        ),
        Rule(
            "terminal_buy_missed",
            "high",
            _IN_USE & (days_late > 0) & (col("production_end").cast(pl.Int32) + 365 > tonight.day) & uncovered,
            shortfall * dearer + col("post_production_reorder_cost"),
            "The last date for a terminal buy was {last_buy_date:date}, and the position of {position} is short of "
            "what is needed after production ends on {production_end:date}.",
            "Ask the maker for a late order; otherwise buy on post-production terms.",
        ),
        Rule(
            "depot_cannot_fill",
            "high",
            col("base_orders") > col("available").clip(0),
            (col("base_orders") - col("available").clip(0)) * _SHORTAGE_COST,
            "Tonight's orders from the sites it supplies come to {base_orders}, and {available} is free on the shelf.",
            "Decide which sites get what there is, and expedite the buy.",
        ),
    ]


def _catalogue(tonight: Tonight, has_catalogue: bool) -> list[Rule]:
    exposure = col("pipeline_demand") * _SHORTAGE_COST
    wanted = col("replaced_by").is_null() & ~col("repaired_here")
    unpriced = ~col("priced") & wanted
    price_change = _PRICE / col("previous_price")
    jump = 1 + tonight.settings.exceptions.price_jump
    smallest_order = pl.max_horizontal("unit_pack", "min_order", 1)
    lateness = (col("receipt_days") - col("pipeline_days")).abs()
    by_chance = 3 * col("receipt_days_sd") / col("receipts").sqrt()
    return [
        Rule(
            "no_price",
            "high",
            unpriced & ~_HAS_LEVELS,
            exposure,
            "The price is missing or zero, so the line has no levels. {units_issued} issued in its history.",
            "Give the item a unit_price.",
        ),
        Rule(
            "no_price",
            "medium",
            unpriced & _HAS_LEVELS,
            exposure,
            "The price is missing or zero, so the line keeps its levels of {computed_on:date}.",
            "Give the item a unit_price.",
        ),
        Rule(
            "not_in_catalogue",
            "medium",
            ~col("in_catalogue") & has_catalogue,
            exposure,
            "The item is not in the items table.",
            "Add it, or correct its number where it was issued or stocked.",
        ),
        Rule(
            "no_pipeline_time",
            "low",
            col("stocked") & col("pipeline_defaulted"),
            col("pipeline_demand") * _PRICE,
            "The pipeline time is missing or zero; the default of {pipeline_days} days is used.",
            "Give the item its pipeline_days, or set them for its site or class.",
        ),
        Rule(
            "pipeline_time_differs",
            "medium",
            _IN_USE
            & (col("receipts") >= RECEIPTS_FOR_SPREAD)
            & (lateness > pl.max_horizontal(0.25 * col("pipeline_days"), by_chance, 2)),
            lateness * col("annual_demand") / DAYS_PER_YEAR * _PRICE,
            "The catalogue's pipeline time of {pipeline_days} days is used, but {receipts} receipts took "
            "{receipt_days} days on average.",
            "Correct it in the catalogue, or leave it blank there so that the receipts decide.",
        ),
        Rule(
            "price_jump",
            "medium",
            (price_change >= jump) | (price_change <= 1 / jump),
            (_PRICE - col("previous_price")).abs() * col("stock_control_level"),
            "The unit price went from {previous_price} to {unit_price}.",
            "Check that it is the price of one unit and not of a pack.",
        ),
        Rule(
            "limits_conflict",
            "medium",
            _HAS_LEVELS & (col("max_level") > 0) & (col("min_level").fill_null(0) + smallest_order > col("max_level")),
            col("stock_control_level") * _PRICE,
            "The maximum level of {max_level} leaves no room for the minimum level and the smallest order. "
            "The maximum is kept.",
            "Correct max_level, min_level, min_order or unit_pack.",
        ),
        Rule(
            "zero_max_level",
            "low",
            _HAS_LEVELS & (col("max_level") == 0),
            col("stock_control_level") * _PRICE,
            "A maximum level of 0 is read as no maximum.",
            "Leave max_level blank, or leave the line out of the export if it must not be stocked.",
        ),
        Rule(
            "unknown_program",
            "medium",
            col("stocked") & _AT_BASE & col("program").is_not_null() & (col("program_curve") == 0),
            col("stock_control_level") * _PRICE,
            "The programs table has no level for {program:text} at this site, so the part is treated as common.",
            "Add the programme's levels for the site, or clear the item's program.",
        ),
        Rule(
            "repaired_on_site",
            "low",
            col("repaired_here"),
            col("on_hand") * _PRICE,
            "The part is repaired here ({repaired_at:text}), so it has no levels here.",
            "Stock it by its repair cycle; or clear repaired_at if it is thrown away.",
        ),
        Rule(
            "replaced",
            "low",
            col("replaced_by").is_not_null(),
            col("on_hand") * _PRICE,
            "Replaced by {replaced_by:text}, which has its history and the levels.",
            "Use up or dispose of what is on hand, and do not reorder it.",
        ),
    ]
