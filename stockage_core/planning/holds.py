"""Which lines wait for a person, and on which levels they stand meanwhile."""

from __future__ import annotations

import dataframely as dy
import polars as pl

from stockage_core.arrays import Flags
from stockage_core.history import History
from stockage_core.planning import support
from stockage_core.planning.orders import SMALLEST_ORDER, UNIT
from stockage_core.planning.plan import Plan
from stockage_core.planning.status import AT_BASE, COMPUTED, WITHHELD
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.results import Held
from stockage_core.tables.rows import beside, flags, numbers
from stockage_core.tables.sentences import sentence

_MESSAGES = {
    "price_jump": "The price went from {trusted_price} to {suspect_price}.",
    "pipeline_time_jump": "The lead time went from {trusted_days} to {suspect_pipeline_days} days.",
    "outsized_issue": "{outsized_issue} issued at once on {outsized_day:date}; no usual issue is over {usual_issue}.",
    "never_issued": "It has never been issued, and {order} would be ordered.",
    "dormant": "It was last issued on {support_last_day:date}, and {order} would be ordered.",
    "beyond_history": "{order} would be ordered, and only {support_units} issued since {support_from_day:date}.",
}
# An outsized issue this old has been in the levels for a while, and must sway them this much to be raised now.
_OLD_DAYS, _OLD_LEVEL_CHANGE = 91, 2.0
_STOPPED_CHANCE = 0.75  # a busy line reaches this after some months' silence, long before it is dormant by the calendar
_LONGER_SILENCE = 1.25  # than any before; a shorter one may be the off season

_LEVEL, _ORDER, _PRICE = pl.col("stock_control_level"), pl.col("order").fill_null(0), pl.col("unit_price")
_TRUSTED_LEVEL = pl.col("trusted_point") + pl.col("trusted_quantity")
_SWAYED, _QUESTIONED, _REASON = pl.col("swayed"), pl.col("questioned"), pl.col("reason")
_JUMP = pl.coalesce("suspect_price", "suspect_pipeline_days").is_not_null()
_JUMPED = pl.col("suspect") & _JUMP
_WAS_HELD = pl.col("previous_status").is_in(WITHHELD) & pl.col("previous_replenished")
# A change that the planner makes to a line answers for its level, but not for a hold that it already has.
_OWN_CHANGE = pl.col("planner_changed") & ~pl.col("previous_status").is_in(WITHHELD)
_STORED, _CURRENT = (
    pl.col(f"{whose}_reorder_point") + pl.col(f"{whose}_order_quantity") for whose in ("previous", "current")
)
_SINCE = pl.min_horizontal(pl.col("support_last_day").fill_null(0), pl.col("suspect_since").cast(pl.Int32))
_VERDICT = pl.when(pl.col("verdict_day") >= _SINCE).then("verdict")


def in_question(trusted: Plan) -> Flags:
    """The lines that `find_holds` must see. It would hold no other, and have nothing to note of it."""
    lines = beside(trusted.state, trusted.ordering, trusted.shard.evidence, trusted.shard.rulings)
    answered = pl.col("planner_changed") | pl.col("verdict").is_not_null()
    return flags(lines, pl.col("suspect") | _JUMP | (_ORDER > 0) | answered)


def find_holds(trusted: Plan, proposed: Plan, tonight: Tonight) -> pl.DataFrame:
    """The proposed State, with each line's `reason` and `ruled_*` columns if its proposal is not to be acted on.

    A line is `swayed` if suspect evidence moves its proposal. What it would order without that is `questioned` if its
    own use does not support it.
    """
    shard = trusted.shard
    lines = beside(proposed.state, proposed.ordering, shard.evidence, shard.support, shard.rulings).with_columns(
        trusted.state["planner_changed"],
        *(shard.previous[name].alias(f"previous_{name}") for name in ("status", "replenished")),
        trusted_point=trusted.state["reorder_point"],
        trusted_quantity=trusted.state["order_quantity"],
        trusted_price=trusted.state["unit_price"],
        trusted_days=trusted.state["pipeline_days"],
        trusted_order=trusted.ordering["order"].fill_null(0),
    )
    lines = lines.with_columns(stopped=_stopped(lines, shard.history))
    computed = COMPUTED & tonight.settings.holds.enabled
    lines = lines.with_columns(swayed=(computed & _swayed(tonight)).fill_null(False))
    lines = lines.with_columns(questioned=pl.when(computed).then(_questioned(tonight)))
    sways = {"price_jump": _JUMPED & pl.col("suspect_price").is_not_null(), "pipeline_time_jump": _JUMPED}
    swayed_by = pl.coalesce(*(pl.when(by).then(pl.lit(name)) for name, by in sways.items()), pl.lit("outsized_issue"))
    lines = lines.with_columns(reason=pl.when(_SWAYED).then(swayed_by).otherwise(_QUESTIONED))

    status = pl.when(~_SWAYED & (_VERDICT == "reject")).then(pl.lit("declined")).otherwise(pl.lit("held"))
    own_level = _REASON.is_null() & (_OWN_CHANGE | (_VERDICT == "approve"))
    return lines.with_columns(
        **_standing(tonight),
        ruled_status=pl.when(_REASON.is_not_null()).then(status),
        suspect_since=pl.when(_REASON.is_not_null() | _JUMP).then("suspect_since"),
        accepted_level=pl.when(own_level).then(_LEVEL).otherwise("accepted_level"),
    )


def held_list(holds: pl.DataFrame, standing: Plan) -> dy.DataFrame[Held]:
    """The rows of `find_holds` that were reviewed again, beside what they now do."""
    price = pl.max_horizontal(_PRICE, "trusted_price")
    withheld = (_ORDER - standing.ordering["order"].fill_null(0)).clip(0).round(9)
    level_change = (_LEVEL - pl.col("ruled_point") - pl.col("ruled_quantity")).abs() * price
    message = pl.coalesce(pl.when(reason=name).then(sentence(text)) for name, text in _MESSAGES.items())
    owed = pl.when(~_SWAYED, withheld == 0).then(pl.lit(" All of it is owed, and is ordered meanwhile."))
    rows = holds.with_columns(
        message=pl.concat_str(message, owed, ignore_nulls=True),
        since="suspect_since",
        standing_reorder_point="ruled_point",
        standing_order_quantity="ruled_quantity",
        proposed_reorder_point="reorder_point",
        proposed_order_quantity="order_quantity",
        withheld_quantity=withheld,
        withheld_value=withheld * price,
        value_at_stake=pl.max_horizontal(withheld * price, level_change, _revaluation()).round(2),
        unit_price="trusted_price",
    )
    return Held.cast(rows.filter(ruled_status="held"))


def _stopped(lines: pl.DataFrame, history: History) -> pl.Series:
    """The bases that would order, are likely out of use, and have never come back from nearly so long a silence."""
    rows = flags(lines, AT_BASE & (_ORDER > 0) & (pl.col("forecast_idle_chance") >= _STOPPED_CHANCE)).copy()
    silent_days = history.as_of_day - numbers(lines, "last_issue_day")[rows]
    rows[rows] = silent_days > _LONGER_SILENCE * history.take(rows).longest_gaps
    return pl.Series(rows)


def _revaluation() -> pl.Expr:
    return (_LEVEL * _PRICE - _TRUSTED_LEVEL * pl.col("trusted_price")).abs()


def _swayed(tonight: Tonight) -> pl.Expr:
    """The suspect evidence moves the level, the order or their value by enough to be worth a person's time."""
    settings, rise = tonight.settings.holds, _LEVEL - _TRUSTED_LEVEL
    old = ~_JUMPED & (pl.col("outsized_day") <= tonight.day - _OLD_DAYS) & ~_WAS_HELD.fill_null(False)
    share = pl.when(old).then(max(_OLD_LEVEL_CHANGE, settings.level_change)).otherwise(settings.level_change)
    units = pl.max_horizontal(rise, _ORDER - pl.col("trusted_order"), pl.when(_JUMPED).then(-rise))
    large = (units >= share * pl.min_horizontal(_LEVEL, _TRUSTED_LEVEL)) | (pl.col("trusted_price") != _PRICE)
    money = pl.max_horizontal(units * pl.max_horizontal(_PRICE, "trusted_price"), _revaluation())
    # Levels that already rest on an outsized issue do no harm until they order.
    in_use = pl.coalesce(_STORED, _CURRENT)
    acts = _JUMPED | _WAS_HELD | (in_use * (1 + settings.level_change) <= _LEVEL) | (_ORDER > 0)
    return pl.col("suspect") & large & (money >= settings.min_value) & acts


def _questioned(tonight: Tonight) -> pl.Expr:
    settings = tonight.settings.holds
    order, level = _unswayed(_ORDER, pl.col("trusted_order")), _unswayed(_LEVEL, _TRUSTED_LEVEL)
    # What is asked for needs no support, nor does the smallest order allowed unless it is dear.
    trusted = support.trusted_units(tonight)
    asked_for = pl.sum_horizontal("due_out", "min_level", "planned_units")
    discretionary = order - pl.min_horizontal(SMALLEST_ORDER, trusted) - asked_for
    beyond = discretionary > support.supported_units(tonight)
    accepted = (level <= (1 + settings.level_change) * pl.col("accepted_level")).fill_null(False) | _OWN_CHANGE
    bounded = pl.col("supported_level").is_not_null() & (order <= trusted)
    # A min_level or a job answers for itself, and not for what a floor or the class's rate would add to it.
    added = _unswayed(pl.col("reorder_point"), pl.col("trusted_point")) - pl.col("min_level").fill_null(0)
    foreseen = pl.col("rate_foreseen") | (pl.col("foreseen") & (added <= trusted))
    reasons = {
        "never_issued": pl.col("support_issues") == 0,
        "dormant": support.unused(tonight) | (pl.col("stopped") & (discretionary > trusted)),
        "beyond_history": beyond & (order * pl.col("trusted_price") >= settings.min_value) & ~accepted,
    }
    reason = pl.coalesce(pl.when(applies).then(pl.lit(name)) for name, applies in reasons.items())
    return pl.when(order > 0, ~foreseen, ~bounded, _VERDICT.ne_missing("approve")).then(reason)


def _unswayed(proposed: pl.Expr, trusted: pl.Expr) -> pl.Expr:
    return pl.when(_SWAYED).then(trusted).otherwise(proposed)


def _standing(tonight: Tonight) -> dict[str, pl.Expr]:
    """The stored levels, or else the ERP's, if they do not rest on what is in doubt; or else the trusted ones; or
    else those that the line's min_level asks for.
    """
    sound, unused = _QUESTIONED.is_null(), _QUESTIONED.is_in(["never_issued", "dormant"]).fill_null(False)
    ratio = 1 + tonight.settings.holds.level_change
    most = (
        pl.when(~sound)
        .then(_unswayed(_LEVEL, _TRUSTED_LEVEL) / ratio)
        .when(~_JUMPED)
        .then(_LEVEL / ratio)
        .when(pl.col("outsized_day").is_not_null())
        .then(_TRUSTED_LEVEL * ratio)
        .otherwise(float("inf"))
    )
    was_computed = pl.col("previous_status").is_in(["stocked", "unpriced", "not_started"])
    stored = _WAS_HELD | (was_computed & ~unused & (most >= _STORED))
    follows_planner = pl.col("planner_changed") & sound
    # The ERP's own levels for an unused part may be insurance. They are not its own if they came from here.
    insurance = _CURRENT.ne_missing(_STORED) & (
        pl.max_horizontal(_LEVEL * ratio, _LEVEL + 2 * pl.col("step")) >= _CURRENT
    )
    current = pl.when(unused).then(insurance).otherwise(most >= _CURRENT)
    current &= (pl.col("current_reorder_point") >= 0) & (pl.col("current_order_quantity") > 0)
    point, quantity = ((pl.col(f"current_{name}") / UNIT).round(6) for name in ("reorder_point", "order_quantity"))

    # No levels help where the order was refused outright, or where even the smallest is in doubt.
    too_large = pl.max_horizontal(support.trusted_units(tonight), support.supported_units(tonight)) < SMALLEST_ORDER
    none = _REASON.is_null() | (~sound & ((unused & (_VERDICT == "reject")) | too_large))

    def chosen(previous: str, theirs: pl.Expr, ours: str, at_min_level: pl.Expr) -> pl.Expr:
        first = pl.when(none).then(None).when(follows_planner).then(ours).when(stored).then(previous)
        found = first.when(current).then((theirs * UNIT).round(9)).when(sound).then(ours)
        return found.fill_null(pl.when(_REASON.is_not_null(), pl.col("min_level") > 0).then(at_min_level))

    return {
        "ruled_point": chosen("previous_reorder_point", point.floor(), "trusted_point", pl.col("min_level").ceil()),
        "ruled_quantity": chosen("previous_order_quantity", quantity.ceil(), "trusted_quantity", SMALLEST_ORDER),
    }
