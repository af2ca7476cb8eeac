"""Rules about a line's issues, and its levels moving with them."""

from __future__ import annotations

import polars as pl
from polars import col

from stockage_core.arrays import DAYS_PER_YEAR
from stockage_core.demand.activity import RECENT_DAYS
from stockage_core.exceptions.rule import IN_USE, PRICE, SHORTAGE_COST, STOCKED, Rule
from stockage_core.planning.solve import RESUPPLY_DAYS
from stockage_core.planning.status import AT_BASE, DROPPED, STATUS
from stockage_core.planning.tonight import Tonight

# A min above all past use may well be the cheapest. It is reported if it would also last so many years; or, on a night
# when it is bought, so many lead times.
_YEARS_OF_USE, _LEAD_TIMES_OF_USE = 5, 5
_DEAR = 200  # times `exceptions.min_value`, that such a min or a job far beyond past use must be worth


def demand_rules(tonight: Tonight) -> list[Rule]:
    limits = tonight.settings.exceptions
    outsized = col("outsized_day") > tonight.day - limits.dormant_days
    dormant = (col("unused_days") >= limits.dormant_days) & ~col("feed_stopped")
    held_value = pl.coalesce("on_hand", "stock_control_level") * PRICE
    change_value = (col("recent_units") - col("expected_recent_units")).abs() * PRICE
    level_change = pl.max_horizontal(
        (col("stock_control_level") - col("previous_level")).abs(),
        (col("reorder_point") - col("previous_reorder_point")).abs(),
    )
    years_of_use = col("reorder_point") / (col("annual_demand") + col("event_demand"))
    in_lead_time = col("annual_demand") * RESUPPLY_DAYS / DAYS_PER_YEAR + col("event_demand")
    bought_far_ahead = (col("order") > 0) & (col("reorder_point") > _LEAD_TIMES_OF_USE * in_lead_time)
    recently = f"{{recent_units}} issued in the last {RECENT_DAYS} days, against {{expected_recent_units}} at its "
    return [
        Rule(
            "demand_surge",
            "medium",
            IN_USE & (col("demand_change") > 0) & (col("recent_issues") > 1),
            change_value,
            recently + "earlier pace.",
            "Ask whether it will last. If not, mark those issues as one-time.",
        ),
        Rule(
            "demand_drop",
            "low",
            IN_USE & (col("demand_change") < 0) & ~col("censored") & ~col("feed_stopped") & ~dormant,
            change_value,
            recently + "earlier pace.",
            "Ask whether the part was replaced or its equipment withdrawn, before ordering more.",
        ),
        Rule(
            "dormant",
            "low",
            ((IN_USE & ~DROPPED) | (STATUS == "held"))
            & AT_BASE
            & dormant
            & (held_value > 0)
            & (held_value >= limits.min_value),
            held_value,
            "No issue for {silent_days} days.",
            "Keep it only as insurance; otherwise stop stocking it.",
        ),
        Rule(
            "empty_shelf",
            "medium",
            STOCKED & AT_BASE & col("censored") & ~col("feed_stopped"),
            col("annual_demand") * col("empty_days") / DAYS_PER_YEAR * SHORTAGE_COST,
            "No issue for {silent_days} days, and the shelf is empty. The silence is not read as a fall in demand.",
            "Restock it, or stop stocking it if it is no longer used.",
        ),
        Rule(
            "outsized_issue",
            "medium",
            IN_USE & AT_BASE & outsized,
            col("outsized_issue") * PRICE,
            "{outsized_issue} issued at once on {outsized_day:date}; the largest usual issue is {usual_issue}.",
            "If it will not recur, mark it one-time; if it may, approve it. If it was mistyped, reverse it.",
        ),
        Rule(
            "outsized_job",
            "medium",
            (col("planned_units") > limits.outsized_factor * col("units_used"))
            & (col("order") * PRICE >= _DEAR * limits.min_value),
            pl.min_horizontal("planned_units", "order") * PRICE,
            "Jobs from {planned_date:date} call for {planned_units}, and only {units_used} were issued otherwise.",
            "Check the quantity in the planned table before placing tonight's order.",
        ),
        Rule(
            "min_beyond_use",
            "medium",
            (STATUS == "stocked")
            & (col("supplied_bases").fill_null(0) == 0)
            & ~(col("foreseen") | (col("max_level").fill_null(0) > 0))  # or the planner has had a say
            & col("units_used").is_between(0, col("reorder_point"), "none")
            & ((years_of_use > _YEARS_OF_USE) | bought_far_ahead)
            & (col("reorder_point") * PRICE >= _DEAR * limits.min_value),
            col("reorder_point") * PRICE,
            "The min of {reorder_point} is more than all {units_used} issued since {support_from_day:date}. "
            "It fills {fill_rate:percent} of demand, with each unit short priced at {unit_shortage_cost}.",
            "If running short costs less than that, lower its shortage_cost or fill rate; or give it a max_level.",
        ),
        Rule(
            "large_level_change",
            "low",
            IN_USE
            & (level_change >= (limits.level_change * col("previous_level")).clip(2 * col("step")))
            & (level_change * PRICE >= limits.min_value),
            level_change * PRICE,
            "Min and max went from {previous_reorder_point} and {previous_level} to {reorder_point} and "
            "{stock_control_level}.",
            "Before loading its levels, see why: on its page at the desk, or with stockage explain.",
        ),
    ]
