"""Rules about a depot's buys and shipments."""

from __future__ import annotations

import polars as pl
from polars import col

from stockage_core.exceptions.rule import IN_USE, JOINT, PRICE, SHORTAGE_COST, Rule, either
from stockage_core.planning.orders import TERMINAL
from stockage_core.planning.status import AT_BASE, DROPPED
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.sentences import sentence

# A depot's issues are not all shipments if there are this many, at this multiple of its bases' pace.
_ISSUES_FOR_PACE, _MOST_SHIPPED = 10, 5


def depot_rules(tonight: Tonight) -> list[Rule]:
    days_late = tonight.day - col("last_buy_date").cast(pl.Int32)
    uncovered = (col("position") <= col("reorder_point") + col("demand_until_production_end")) | (
        (col("rule") == "final_buy") & (col("position") < pl.min_horizontal("demand_left", "stock_control_level"))
    )
    dearer = (col("post_production_price") - col("catalogue_price")).clip(0)
    shortfall = col("stock_control_level") - col("position").fill_null(0)
    unfilled = col("base_orders") - col("available").clip(0)
    # One that buys each order as it comes has nothing to decide.
    harmful = ~(DROPPED & (col("available") <= 0)) & (
        col("short_below") >= tonight.settings.exceptions.run_out_chance * col("step")
    )
    asked = "Tonight's orders from the sites it supplies come to {base_orders}, and {available} is free on the shelf."
    share_out = either("Expedite the buy.", shares="For the least shortage, ship {shares:text}. Expedite the buy.")
    assumed = pl.when(~col("later_terms_given")).then(
        pl.lit(" It assumes that more can be bought later as now; if not, give the item its post_production terms.")
    )
    pace = col("units_issued") / (tonight.day - col("watched_from_day") + 1).clip(1)
    bases_pace = (pace * AT_BASE).sum().over("item_hash")
    return [
        Rule(
            "depot_use_ignored",
            "medium",
            (col("supplied_bases") > 0)
            & ~col("own_use").fill_null(False)
            & (col("issues") >= _ISSUES_FOR_PACE)
            & (pace > _MOST_SHIPPED * bases_pace)
            & (col("units_issued") * PRICE >= tonight.settings.exceptions.min_value),
            col("units_issued") * PRICE,
            "It has issued {units_issued}, far more than its bases use. They were taken for shipments, and its levels "
            "are for {system_demand} a year.",
            "If it uses the part itself, set own_use in sites. If it supplies other sites, export their issues.",
        ),
        Rule(
            "terminal_buy_due",
            "high",
            TERMINAL & (col("position").is_null() | (col("order") > 0)),
            pl.coalesce("order", "stock_control_level") * PRICE,
            "Production ends on {production_end:date}. The last date to buy at today's terms is {last_buy_date:date}.",
            pl.concat_str(sentence("Place the terminal buy by {last_buy_date:date}."), assumed, ignore_nulls=True),
        ),
        Rule(
            "terminal_buy_missed",
            "high",
            IN_USE & (days_late > 0) & (col("production_end").cast(pl.Int32) + 365 > tonight.day) & uncovered,
            shortfall * dearer + col("post_production_reorder_cost"),
            "The last date for a terminal buy was {last_buy_date:date}, and the position of {position} is short of "
            "what is needed after production ends on {production_end:date}.",
            "Ask the maker for a late order; otherwise buy on post-production terms.",
        ),
        Rule(
            "depot_cannot_fill",
            "high",
            ~JOINT & (unfilled > 0),
            # A base that orders still has its R to live on, so this is one emergency and not one for each unit.
            unfilled * PRICE + SHORTAGE_COST * col("step"),
            asked,
            share_out,
        ),
        Rule(
            "depot_cannot_fill",
            "high",
            JOINT & harmful,
            col("cost_below"),
            asked + " They should be {short_below} short for want of the rest.",
            share_out,
        ),
    ]
