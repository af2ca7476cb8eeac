"""Rules about what is on the shelf."""

from __future__ import annotations

import polars as pl
from polars import col

from stockage_core.exceptions.rule import CUSTOMERS, PRICE, SHORTAGE_COST, STOCKED, Rule, either
from stockage_core.planning.orders import SMALLEST_ORDER
from stockage_core.planning.status import DROPPED, STATUS
from stockage_core.planning.tonight import Tonight

# Levels go down a little all the time; stock this far above one is more than that.
_EXCESS_SHARE = 0.25
_RECEIVE = {"receive": "Bring {receive:text}."}


def _for_excess(otherwise: str, replaceable: pl.Expr | bool = True) -> pl.Expr:
    cancel = pl.when(col("due_in") > 0, replaceable).then(pl.lit("Cancel what is due in."))
    rest = either(otherwise, send="Send {send:text}.", dispose="Dispose of {dispose}, which no site will use in time.")
    return pl.concat_str(cancel, rest, separator=" ", ignore_nulls=True)


def stock_rules(tonight: Tonight) -> list[Rule]:
    limits, pack = tonight.settings.exceptions, SMALLEST_ORDER
    above_level = (col("excess") > 0) | (STATUS == "ended")
    kept = col("orders_by_levels") | STATUS.is_in(["not_started", "ended", "not_stocked"])
    felt, cost = CUSTOMERS > 0, SHORTAGE_COST * CUSTOMERS
    # Stock that is not worth replacing is simply used up, unless there is something to do about it.
    kept &= ~DROPPED | (col("due_in") > 0) | pl.any_horizontal(col("send", "dispose").is_not_null())
    outlasts = ((col("surplus") > 0) & above_level & kept).fill_null(False)
    return [
        Rule(
            "backordered",
            "high",
            (col("backordered") > 0) & (STATUS != "replaced") & felt,
            col("backordered") * cost,
            "{backordered} owed that the shelf cannot fill: {on_hand} on hand, {due_out} due out.",
            either("Expedite what is due in, or borrow from another site.", **_RECEIVE),
        ),
        Rule(
            "out_of_stock",
            "high",
            STOCKED & felt & (col("on_hand") <= 0) & (col("due_out").fill_null(0) <= 0) & (col("annual_demand") > 0),
            col("demand_before_resupply") * cost,
            "Nothing on hand; {demand_before_resupply} expected to be asked for before resupply.",
            either("Place tonight's order, or expedite what is due in.", **_RECEIVE),
        ),
        Rule(
            "likely_to_run_out",
            "high",
            STOCKED & felt & (col("on_hand") > 0) & (col("run_out_chance") >= max(limits.run_out_chance, 1e-12)),
            col("units_at_risk") * cost,
            "{available} free on the shelf and {demand_before_resupply} expected before resupply: "
            "the chance of running short is {run_out_chance:percent}.",
            either("Order by the quickest route, or expedite what is due in.", **_RECEIVE),
        ),
        Rule(
            "negative_balance",
            "medium",
            col("on_hand") < 0,
            -col("on_hand") * PRICE,
            "The stock record shows {on_hand} on hand, and the position is taken as {position}.",
            "Count the shelf, and post the missing receipt. If it is really owed, enter it as due out.",
        ),
        Rule(
            "expiring_stock",
            "medium",
            (col("expiring_units") * PRICE >= limits.min_value) & (STATUS != "replaced"),  # its successor has them
            col("expiring_units") * PRICE,
            "{expiring_units} of the {on_hand} on hand should expire unused within a lead time, and are left out of "
            "the position.",
            "Use them elsewhere, or have their date extended.",
        ),
        Rule(
            "excess_stock",
            "low",
            kept
            & ~outlasts
            & (col("excess") >= pl.max_horizontal(pack, _EXCESS_SHARE * col("stock_control_level")))
            & (col("excess") * PRICE >= limits.min_value),
            col("excess") * PRICE,
            "The position of {position} is {excess} above the max of {stock_control_level}.",
            _for_excess("Keep it, and order no more until it is used.", ~col("keep_orders")),
        ),
        Rule(
            "excess_over_program",
            "medium",
            outlasts & (col("surplus") * PRICE >= limits.min_value),
            col("surplus") * PRICE,
            "The position is {position}, and only {demand_left} more should be needed "
            "by the programme's end on {program_end:date}.",
            _for_excess("Move or dispose of it while it has value."),
        ),
        Rule(
            "no_stock_record",
            "low",
            STOCKED & col("position").is_null() & tonight.has_stock,
            col("pipeline_demand") * SHORTAGE_COST,
            "The stock table has no row for this line, so its position is unknown and nothing is ordered.",
            "Export stock with zero balances included.",
        ),
    ]
