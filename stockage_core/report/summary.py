"""The few lines that close a run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from stockage_core.errors import printable
from stockage_core.report.lists import erp_sentences, spread_words
from stockage_core.report.widgets.figures import figure, percent, plural, whole
from stockage_core.store.status import frozen_since

_MOST_NAMED = 4


def summary_rows(manifest: dict[str, Any]) -> list[tuple[str, str]]:
    figures, issues = manifest["summary"], manifest["counts"]["issues"]
    aside = sum(issues["set_aside"].values())
    dropped = f", {figures['lines_dropped']:,} dropped since the last run" if figures["lines_dropped"] else ""
    frozen = frozen_since(manifest)
    rows = {
        **({"Check the export": f"no issue has been added since {frozen}"} if frozen else {}),
        **_held_rows(figures),
        "Issue rows": f"{issues['read']:,} read: {issues['used']:,} used, {aside:,} set aside, "
        f"{issues['rejected']:,} rejected",
        "Lines": f"{figures['lines']:,} with levels, {figures['lines_without_levels']:,} without{dropped}",
        "Recomputed": f"{figures['recomputed']:,}{_largest(figures['triggers'])}; {figures['changed']:,} changed",
        **_stock_rows(figures, first=not manifest["previous_run_id"]),
        "Expected a year": f"{whole(figures['expected_orders_per_year'])} orders, "
        f"{whole(figures['expected_short_per_year'])} units short, cost {whole(figures['annual_cost'])}",
        **_target_rows(manifest["targets"] or {}),
        **_order_rows(figures, manifest["has_stock"]),
        **_move_rows(figures, manifest["settings"]["policy"].get("redistribute")),
        "Exceptions": f"{figures['exceptions']:,}{_largest(figures['exceptions_by_code'])}; "
        f"{figures['new_exceptions']:,} new",
    }
    return list(rows.items())


def summary_text(manifest: dict[str, Any], out: Path, repeated: bool) -> str:
    again = " is already stored: the input, settings and date are the same, so nothing was written" if repeated else ""
    rows = [*summary_rows(manifest), ("Report", str(out / "latest" / "report.html"))]
    lines = [f"Run {manifest['run_id']}, as of {manifest['as_of']}{',' * repeated}{again}"]
    return printable("\n".join(lines + [f"  {label:<20} {text}" for label, text in rows]))


def _held_rows(figures: dict[str, Any]) -> dict[str, str]:
    if not figures["held"]:
        return {}
    withheld = f"orders worth {whole(figures['withheld_value'])} withheld"
    return {"Held for you": f"{plural(figures['held'], 'line')}, {withheld}: answer at the desk, or in decisions.csv"}


def _stock_rows(figures: dict[str, Any], first: bool) -> dict[str, str]:
    now = "" if figures["value_on_hand"] is None else f"; {whole(figures['value_on_hand'])} now"
    return {
        "Value at max": whole(figures["stock_control_value"]),
        "Value on hand": f"{whole(figures['average_value_on_hand'])} on average at these levels{now}",
        **dict(zip(("Against your ERP", "Cash"), erp_sentences(figures) if first else [], strict=False)),
        "Expected fill rate": f"{percent(figures['fill_rate'])} of units; {spread_words(figures)}",
    }


def _order_rows(figures: dict[str, Any], has_stock: bool) -> dict[str, str]:
    if not has_stock and not figures["orders"]:
        return {"To buy": "none: there is no stock table"}
    rows = {"To buy": f"{plural(figures['purchases'], 'order')}, worth {whole(figures['purchase_value'])}"}
    if figures["shipments"]:
        rows["To ship"] = f"{figures['shipments']:,} from your depots, worth {whole(figures['shipment_value'])}"
    return rows


def _move_rows(figures: dict[str, Any], redistribute: bool) -> dict[str, str]:
    rows = {}
    if figures["transfers"]:
        rows["To transfer"] = (
            f"{figures['transfers']:,} between sites, saving {whole(figures['transfer_saving'])}; "
            f"the orders {'count' if redistribute else 'do not count'} on them"
        )
    if figures["disposals"]:
        rows["To dispose of"] = (
            f"excess on {plural(figures['disposals'], 'line')}, worth {whole(figures['disposal_value'])}"
        )
    return rows


def _target_rows(targets: dict[str, Any]) -> dict[str, str]:
    rows = {
        f"Fill rate ({name})": f"{percent(rate['fill_rate'])} for a target of {percent(rate['target'])}, "
        f"which implies a shortage cost of {figure(rate['shortage_cost'])}"
        for name, rate in targets.get("fill_rates", {}).items()
    }
    if targets.get("budget"):
        used = percent(targets["stock_control_value"] / targets["budget"])
        charge = f"the capital charge is raised by {percent(targets['capital_charge'])} a year"
        rows["Budget"] = (
            f"{used} of {whole(targets['budget'])}; {charge if targets['capital_charge'] else 'it does not bind'}"
        )
    return rows


def _largest(counts: dict[str, int]) -> str:
    named = [f"{name} {count:,}" for name, count in list(counts.items())[:_MOST_NAMED]]
    rest = [f"and {plural(len(counts) - _MOST_NAMED, 'more kind')}"] if len(counts) > _MOST_NAMED else []
    return f" ({', '.join(named + rest)})" if counts else ""
