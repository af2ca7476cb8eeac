"""Rules about what the catalogue says, or fails to say."""

from __future__ import annotations

import polars as pl
from polars import col

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.exceptions.rule import IN_USE, PRICE, SHORTAGE_COST, STOCKED, Rule
from stockage_core.planning.orders import SMALLEST_ORDER
from stockage_core.planning.peers import FOR_PEERS
from stockage_core.planning.status import AT_BASE, HAS_LEVELS, RETIRED, STATUS
from stockage_core.planning.terms import RECEIPTS_FOR_SPREAD
from stockage_core.planning.tonight import Tonight


def catalogue_rules(tonight: Tonight, has_catalogue: bool) -> list[Rule]:
    exposure = col("pipeline_demand") * SHORTAGE_COST
    unpriced, computed = STATUS == "unpriced", ~RETIRED & ~STATUS.is_in(["unpriced", "not_stocked"])
    price = col("tonights_price")
    price_change = price / col("previous_price")
    jump = 1 + tonight.settings.exceptions.price_jump
    foreseen = ((col("catalogue_price") != PRICE) & (col("post_production_price") == PRICE)).fill_null(False)
    lateness = (col("receipt_days") - col("pipeline_days")).abs()
    by_chance = 3 * col("receipt_days_sd") / col("receipts").sqrt()
    spoiled = col("smallest_order") - col("used_in_shelf_life")
    rules = [
        Rule(
            "no_price",
            "high",
            unpriced & ~HAS_LEVELS,
            exposure,
            "The price is missing or zero, so the line has no levels. Its demand is about {annual_demand} a year.",
            "Give the item a unit_price.",
        ),
        Rule(
            "no_price",
            "medium",
            unpriced & HAS_LEVELS,
            exposure,
            "The price is missing or zero, so the line keeps its levels of {computed_on:date}.",
            "Give the item a unit_price.",
        ),
        Rule(
            "not_in_catalogue",
            "medium",
            ~col("in_catalogue") & (STATUS != "replaced") & has_catalogue,
            exposure,
            "The item is not in the items table.",
            "Add it, or correct its number where it was issued or stocked.",
        ),
        Rule(
            "no_pipeline_time",
            "low",
            computed & col("pipeline_defaulted"),
            col("pipeline_demand") * PRICE,
            "The lead time is missing or zero; the default of {pipeline_days} days is used.",
            "Give the item its pipeline_days, or set them for its site or class.",
        ),
        Rule(
            "pipeline_time_differs",
            "medium",
            IN_USE
            & (col("receipts") >= RECEIPTS_FOR_SPREAD)
            & (lateness > pl.max_horizontal(0.25 * col("pipeline_days"), by_chance, 2)),
            lateness * col("annual_demand") / DAYS_PER_YEAR * PRICE,
            "The catalogue's lead time of {pipeline_days} days is used, but {receipts} receipts took "
            "{receipt_days} days on average.",
            "Correct it in the catalogue, or leave it blank there so that the receipts decide.",
        ),
        Rule(
            "price_jump",
            "medium",
            ((price_change >= jump) | (price_change <= 1 / jump)) & ~foreseen & ~RETIRED,
            (price - col("previous_price")).abs() * col("stock_control_level"),
            "The unit price went from {previous_price} to {tonights_price}.",
            "Check that it is the price of one unit and not of a pack.",
        ),
        Rule(
            "limits_conflict",
            "medium",
            computed & (col("max_level") > 0) & (col("min_level").fill_null(0) + SMALLEST_ORDER > col("max_level")),
            col("stock_control_level") * PRICE,
            "The maximum level of {max_level} leaves no room for the minimum level and the smallest order. "
            "The maximum is kept.",
            "Correct max_level, min_level, min_order or unit_pack.",
        ),
        Rule(
            "order_outlasts_shelf_life",
            "medium",
            STOCKED & (col("step") < SMALLEST_ORDER) & (spoiled * PRICE >= tonight.settings.exceptions.min_value),
            spoiled * PRICE,
            "The smallest order is {smallest_order}, and about {used_in_shelf_life} are used in its shelf life of "
            "{shelf_life_days} days.",
            "Ask for a smaller pack or minimum order, or stop stocking it.",
        ),
        Rule(
            "zero_max_level",
            "low",
            computed & (col("max_level") == 0),
            col("stock_control_level") * PRICE,
            "A maximum level of 0 is read as no maximum.",
            "Leave max_level blank. If the item must not be stocked, put no in its stocked column.",
        ),
        Rule(
            "unknown_program",
            "medium",
            computed & AT_BASE & col("program").is_not_null() & col("program_peak").is_null(),
            col("stock_control_level") * PRICE,
            "The programs table has no level for {program:text} at this site, so the part is treated as common.",
            "Add the programme's levels for the site, or clear the item's program.",
        ),
        Rule(
            "repaired_on_site",
            "low",
            STATUS == "repaired",
            col("on_hand") * PRICE,
            "The part is repaired here ({repaired_at:text}), so it has no levels here.",
            "Give it repair_days; or clear repaired_at if it is thrown away.",
        ),
        Rule(
            "replaced",
            "low",
            (STATUS == "replaced") & col("on_hand").is_not_null(),
            col("on_hand") * PRICE,
            "Replaced by {replaced_by:text}, which has its history and the levels.",
            "Use up or dispose of what is on hand, and do not reorder it.",
        ),
    ]
    # The bases that use the item have the same finding.
    return [rule._replace(applies=rule.applies & ~FOR_PEERS) for rule in rules]
