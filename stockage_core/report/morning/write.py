"""The planner's morning page and workbook, written with each run."""

from __future__ import annotations

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from markupsafe import Markup

from stockage_core.report import scorecard
from stockage_core.report.morning import detail, pictures, today
from stockage_core.report.morning.digest import Digest, read_digest
from stockage_core.report.morning.overview import read_overview
from stockage_core.report.morning.workbook import workbook
from stockage_core.report.widgets.figures import plural
from stockage_core.report.widgets.page import part, write_page
from stockage_core.store.status import stale_after
from stockage_core.threads import in_background

_CONTENTS = {
    "held": "Held",
    "purchases": "To buy",
    "shipments": "To ship",
    "transfers": "To transfer",
    "exceptions": "Exceptions",
    "disposals": "To dispose of",
    "service": "Low service",
    "changes": "Changes",
    "scorecard": "Scorecard",
    "inventory": "Inventory",
    "classes": "Classes",
    "lines": "Key lines",
    "run": "This run",
}


class Report:
    """The workbook is all Python, so it is built on another thread while polars does the rest of the night's work."""

    def __init__(self, run: Path, manifest: dict[str, Any]) -> None:
        """Every table must be in the run's folder by now, but for the basis and the history."""
        self._run, self._digest = run, read_digest(run, manifest)
        self._workbook = in_background(partial(workbook, self._digest))

    def write(self) -> None:
        """`report.html` and `planner.xlsx`, once those two are there too."""
        _write_page(self._run, self._digest)
        (self._run / "planner.xlsx").write_bytes(self._workbook.result())


def _write_page(run: Path, digest: Digest) -> None:
    manifest, overview = digest.manifest, read_overview(run, digest)
    parts = [
        _stale_banner(manifest),
        *today.first_screen(digest),
        detail.held(digest),
        detail.purchases(digest),
        *detail.shipments(digest),
        *detail.transfers(digest),
        detail.exceptions(digest),
        *detail.disposals(digest),
        *detail.low_service(digest),
        detail.changes(digest),
        scorecard.overall(digest.scorecard),
        pictures.inventory(overview),
        pictures.classes(overview),
        pictures.key_lines(overview),
        detail.this_run(digest),
    ]
    links = [(f"#{name}", text) for name, text in _CONTENTS.items() if any(f'<section id="{name}"' in p for p in parts)]
    scope = f"{plural(digest.summary['lines'], 'line')} at {plural(overview.sites.height, 'site')}"
    title = f"Stock report for {digest.as_of.day} {digest.as_of:%B %Y}"
    write_page(run / "report.html", title, parts, f"{scope} · run {manifest['run_id']}", links)


def _stale_banner(manifest: dict[str, Any]) -> Markup:
    written = datetime.fromisoformat(manifest["finished_at"]).astimezone()
    text = (
        f"This report is out of date: it was written at {written:%Y-%m-%d %H:%M %Z}. If it is the newest, a night has "
        "failed, was missed or had no new input. “stockage status” says which."
    )
    return part("stale", stale_after(manifest, written).isoformat(), text, template="morning.html")
