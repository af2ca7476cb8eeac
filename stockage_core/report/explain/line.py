"""One line's levels, explained on the terminal."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from datetime import date
from typing import Any

import polars as pl

from stockage_core.analysis.explain import Explanation
from stockage_core.arrays import DAYS_PER_YEAR, day_date
from stockage_core.errors import printable
from stockage_core.report.explain import network
from stockage_core.report.explain.forecast import pattern_sentences, text_plot
from stockage_core.report.explain.words import SOURCES, TRIGGERS, count, is_dropped, rule_path, status_words
from stockage_core.report.widgets.figures import amount, figure, money, percent, plural
from stockage_core.report.widgets.terminal import print_frame

_WIDTH = 100
_NEGLIGIBLE = 0.005
_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]

Line = dict[str, Any]


def print_explanation(explained: Explanation) -> None:
    line = explained.line
    described = f" ({line['description']})" if line and line["description"] else ""
    print(printable(f"{explained.item}{described} at {explained.site}, as of {explained.as_of}"))
    if line is None:
        print_section("Levels", ["This line has no levels."])
    else:
        print_section("Levels", _levels(line, explained.orders))
        moved = network.moves(explained.transfers, explained.disposals, explained.redistribute)
        print_section("Transfers and disposals", moved, always=False)
        print_section("Held for a decision", _held(explained.held), always=False)
        print_section("Decisions", _decisions(explained), always=False)
        print_section("History", _history(line))
        print_frame(_by_month(explained.monthly_units or [], explained.as_of))
        print_section("Demand estimate", _estimate(line))
        if explained.ahead is not None:
            print(f"\n{text_plot(explained.monthly_units or [], explained.ahead, explained.as_of)}")
        print_section("Costs and times, and where each was set", [])
        print_frame(terms(line))
        print_section("How the levels follow", [*rule_path(line)[:1], *_reasons(explained, line)])
        print_section("One unit more or less", [])
        print_frame(_neighbours(explained))
        if explained.neighbours is not None and (explained.neighbours["extra"] < -_NEGLIGIBLE).any():
            _print_sentence(_why_not_cheapest(line))
    if not explained.findings.is_empty():
        findings = explained.findings.select("code", "message", "action").iter_rows()
        print_section("Exceptions", (f"{code}: {message} {action}" for code, message, action in findings))


def in_brief(explained: Explanation, line: Line) -> list[str]:
    """The reasons alone, for a page that shows the levels and the history in its own way."""
    return [
        *_history(line),
        *_estimate(line),
        *_reasons(explained, line),
        *_lock_cost(explained),
    ]


def _reasons(explained: Explanation, line: Line) -> Iterable[str]:
    other = explained.other_way
    if is_dropped(line):
        yield from network.ties(line)
        if other:
            yield (
                f"Ordering each unit when it is wanted should cost {money(line['annual_cost'])} a year. With "
                f"{_min_max(other)} it would cost {money(other['annual_cost'])}."
            )
        return
    yield from (*rule_path(line)[1:], *network.ties(line))
    if line["reorder_point"] >= 0:
        yield from (_reorder_point(line), *_limits(line))
    if other and other["extra"] > 0:
        peers = "It has never been issued here, and is stocked because other bases use it. " * (not line["issues"])
        yield f"{peers * bool(line['supplied_by'])}Not stocking it would cost {money(other['extra'])} a year more."


def print_section(title: str, sentences: Iterable[str], always: bool = True) -> None:
    if (sentences := list(sentences)) or always:
        print(f"\n{title}")
    for sentence in sentences:
        _print_sentence(sentence)


def _print_sentence(sentence: str) -> None:
    print(textwrap.fill(printable(sentence), _WIDTH, initial_indent="  ", subsequent_indent="    "))


def _levels(line: Line, orders: pl.DataFrame) -> Iterable[str]:
    yield (
        f"Min {count(line['reorder_point'])}, max {count(line['stock_control_level'])}, by the {line['method']} "
        f"method. Reorder point R {count(line['reorder_point'])}, order quantity Q {count(line['order_quantity'])}."
    )
    yield f"Status: {line['status']}. {status_words(line)}"
    if line["current_reorder_point"] is not None:
        yield f"The ERP now has {_min_max(line, 'current_')}."
    if line["trigger"]:
        yield f"Computed in this run, because {TRIGGERS[line['trigger']]}."
    else:
        yield f"Carried over from {line['computed_on']}: nothing has triggered a new computation."
    if line["changed_on"] != line["computed_on"]:
        yield f"The levels date from {line['changed_on']}. No computation since has found a change worth making."
    if line["status"] == "stocked" and not line["replenished"]:
        yield "An order would come after the programme's end, so none is placed."
    if line["position"] is not None:
        ordered = (
            f"order {count(orders['quantity'][0])} tonight" if orders.height else "there is nothing to order tonight"
        )
        yield f"The position is {figure(line['position'])}: {ordered}."
        if line["supplied_bases"]:
            yield "That is after tonight's orders from the sites it supplies."
        yield from network.orders(orders.drop_nulls("ship_now"))
    if line["in_repair"]:
        yield f"It counts {count(line['in_repair'])} in repair, estimated from the latest issues."
    if line["expiring_units"]:
        yield f"It leaves out {count(line['expiring_units'])} that should expire unused within a lead time."
    if line["planned_units"]:
        yield f"That is after {count(line['planned_units'])} for planned jobs, the first on {line['planned_date']}."


def _min_max(levels: Line, prefix: str = "") -> str:
    point, quantity = levels[f"{prefix}reorder_point"], levels[f"{prefix}order_quantity"]
    return f"min {count(point)}" + ("" if quantity is None else f" and max {count(round(point + quantity, 9))}")


def _held(held: pl.DataFrame) -> Iterable[str]:
    for hold in held.iter_rows(named=True):
        yield f"Since {hold['since']}: {hold['message']}"
        yield (
            f"Proposed: {_min_max(hold, 'proposed_')}. "
            f"Withheld tonight: {count(hold['withheld_quantity'])}, worth {money(hold['withheld_value'])}."
        )
        yield f"Answer with approve or reject in the decisions table, dated {hold['since']} or later."


def _decisions(explained: Explanation) -> Iterable[str]:
    for row in explained.decisions.iter_rows(named=True):
        levels = f" at {_min_max(row)}" if row["decision"] == "lock" else ""
        until = (
            f", {'expired after' if row['until'] < explained.as_of else 'through'} {row['until']}"
            if row["until"]
            else ""
        )
        who, note = f" by {row['by']}" if row["by"] else "", f": {row['note']}" if row["note"] else "."
        yield f"{row['date']}, {row['decision']}{levels}{who}{until}{note}"
    yield from _lock_cost(explained)


def _lock_cost(explained: Explanation) -> Iterable[str]:
    if (free := explained.unlocked) and explained.line:
        yield (
            f"The lock costs {money(max(explained.line['annual_cost'] - free['annual_cost'], 0))} a year more than "
            f"{_min_max(free)}, which fill {percent(free['fill_rate'])}."
        )


def _history(line: Line) -> Iterable[str]:
    if line["supplied_bases"]:
        yield "The history shown is that of its bases together."
        if not line["issues"]:
            return
    last = "" if line["last_issue_day"] is None else f", the last on {day_date(line['last_issue_day'])}"
    own = "It has itself issued " if line["supplied_bases"] else ""
    yield f"{own}{figure(line['units_issued'])} units in {plural(line['issues'], 'issue')}{last}, net of returns."
    if line["empty_days"]:
        yield f"{line['empty_days']} days on an empty shelf are not counted as days without demand."


def _by_month(units: list[float], as_of: date) -> pl.DataFrame:
    last = as_of.year * 12 + as_of.month - 1
    by_month = dict(zip(range(last + 1 - len(units), last + 1), units, strict=True))
    years = range(min(by_month) // 12, as_of.year + 1)
    columns = {name: [by_month.get(year * 12 + month) for year in years] for month, name in enumerate(_MONTHS)}
    return pl.DataFrame({"units": [f"  {year}" for year in years]} | columns)


def _estimate(line: Line) -> Iterable[str]:
    yield (
        f"Demand is {amount(line['annual_demand'])} units a year. Its lumpiness (variance over mean; 1 for single "
        f"units at random) is {figure(line['vmr'])}."
    )
    yield from pattern_sentences(line)
    if line["supplied_bases"]:
        yield f"This is system demand: what {plural(line['supplied_bases'], 'base')} consume, not what they order."
        return
    if line["given_annual_demand"] is not None:
        yield "The rate is the catalogue's annual_demand, used as given."
    elif line["class_weight"] < _NEGLIGIBLE:
        yield "The rate comes from the line's own history."
    else:
        peers = f"the fit of class {line['property_class']}" + (
            " and any other sites" if line["method"] == "optimal" else ""
        )
        rest = "the line's own history" + (" and its initial_demand" if line["initial_demand"] is not None else "")
        yield f"{percent(line['class_weight'])} of the rate comes from {peers}, and the rest from {rest}."
    if line["given_vmr"] is not None:
        yield "The lumpiness is the catalogue's vmr, used as given."
    elif line["class_vmr"] is not None:
        yield f"The lumpiness of the class's busier lines is {figure(line['class_vmr'])}."
    if line["program"] and line["program_level"] != 1:
        yield (
            f"It follows the programme {line['program']}: {figure(line['demand_per_level'])} a year for each unit "
            f"of programme, at a planned level of {figure(line['program_level'])}."
        )


def terms(line: Line) -> pl.DataFrame:
    def row(label: str, name: str, written: str) -> tuple[str, str, str]:
        return f"  {label}", written, SOURCES[line[f"{name}_source"]].format(**line)

    moved = "" if line["unit_price"] == line["computed_price"] else f"; it is now {figure(line['unit_price'])}"
    rows = [
        ("  unit price", figure(line["computed_price"]), f"the item{moved}"),
        row("reorder cost", "reorder_cost", money(line["reorder_cost"])),
        row(f"shortage cost per {line['shortage_per']}", "shortage_cost", money(line["shortage_cost"])),
        row("holding rate", "holding_rate", percent(line["holding_rate"])),
        row("capital rate", "capital_rate", percent(line["capital_rate"])),
        row("lead time, days", "pipeline_days", figure(line["pipeline_days"])),
    ]
    if line["customer_share"] == 0:  # only its bases' shortages are charged
        del rows[2]
    elif line["waiting_cost"]:
        rows.insert(3, ("  and for each day of waiting", money(line["waiting_cost"]), "the settings"))
    if line["pipeline_days_sd"]:
        rows.append(row("their spread", "pipeline_days_sd", figure(line["pipeline_days_sd"])))
    if line["min_fill_rate"]:
        rows.append(row("least fill rate", "min_fill_rate", percent(line["min_fill_rate"])))
    if line["program_end"]:
        rows.append(row("programme end", "program_end", str(line["program_end"])))
        rows.append(
            ("  holding rate, with write-off", percent(line["keeping_rate"]), "holding, and writing off what is left")
        )
    if line["capital_charge"]:
        rows.append(("  added capital charge", percent(line["capital_charge"]), "policy.budget"))
    return pl.DataFrame(rows, ["term", "value", "set by"], orient="row")


def _reorder_point(line: Line) -> str:
    pipeline = line["annual_demand"] * line["resupply_days"] / DAYS_PER_YEAR
    safety, digits = line["reorder_point"] - pipeline, max(1 - round(math.log10(line["step"])), 1)
    time = "lead time" + " and the wait" * bool(line["wait_days"]) + " and repairs" * bool(line["repair_days"])
    point, needed = f"The min of {count(line['reorder_point'])} is", f"{pipeline:,.{digits}f} for the {time}"
    if safety < 0:
        return f"{point} less than the {needed}, so there is no safety stock."
    return f"{point} {needed} plus {safety:,.{digits}f} of safety stock."


def _limits(line: Line) -> Iterable[str]:
    limits = [
        f"{name} {figure(line[name])}"
        for name in ("unit_pack", "min_order", "min_level", "max_level", "shelf_life_days")
        if line[name]
    ]
    if limits:
        yield f"The levels keep to the item's {', '.join(limits)}."
    if line["price_breaks"]:
        tiers = ", ".join(
            f"{figure(tier['unit_price'])} from {count(tier['min_order'])}" for tier in line["price_breaks"]
        )
        yield f"The order quantity is the cheapest in all, purchases included, at prices of {tiers}."


def _why_not_cheapest(line: Line) -> str:
    if line["rule"] in ("fixed", "program_over"):
        return "These levels follow from the line's status, and not from their cost."
    if line["role"] == "depot" or line["rule"] != "base":
        return "The table prices a year at one rate of demand. The rule above looks further ahead, and so may differ."
    return "A cheaper level is passed over if it breaks a limit, a floor or a target, or saves too little for a change."


def _neighbours(explained: Explanation) -> pl.DataFrame:
    rows = [
        (
            "  "
            + (
                f"min {r['point_move']:+g}"
                if r["point_move"]
                else f"order {r['quantity_move']:+g}"
                if r["quantity_move"]
                else "as set"
            ),
            count(r["reorder_point"]),
            count(r["order_quantity"]),
            r["expected_orders_per_year"],
            r["expected_short_per_year"],
            percent(r["fill_rate"]),
            money(r["annual_cost"]),
            f"{r['extra']:+z,.2f}",
        )
        for r in (explained.neighbours.iter_rows(named=True) if explained.neighbours is not None else ())
    ]
    return pl.DataFrame(
        rows,
        ["levels", "min", "order", "orders a year", "short a year", "fill rate", "cost a year", "change"],
        orient="row",
    )
