"""Tell which table each file or sheet is, where they keep the names that their exports gave them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from stockage_core.errors import RefusedError
from stockage_core.ingest.formats.files import is_blank_form, is_table_file, members, relative_name, visible
from stockage_core.ingest.formats.sheet import File
from stockage_core.ingest.languages import months, tokens
from stockage_core.ingest.reading.headers import Layout
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.reading.refusals import Cure, UnclearError, quoted
from stockage_core.ingest.reading.sources import called, headed_sheets

_BY_COLUMNS = ("issues", "items", "stock", "receipts")
_BY_NAME_ONLY = ("sites", "programs", "decisions", "planned")


@dataclass(frozen=True)
class _Grid:
    file: File
    sheet: str | None
    layouts: dict[str, Layout]  # as each table

    @property
    def named(self) -> set[str]:
        return called(self.sheet) or called(self.file.name)

    def fits(self, table: str) -> bool:
        return table in self.layouts and not self.layouts[table].missing

    def is_table(self, table: str) -> bool:
        """Whether it could be the table, and is no likelier another."""
        if not self.fits(table) or (table in _BY_NAME_ONLY and self.named != {table}):
            return False
        layout, named = self.layouts[table], table in self.named
        if any(self.fits(other) and self.named == {other} for other in _BY_NAME_ONLY if other != table):
            return False
        if table == "issues":
            stock = self.layouts["stock"].columns.get("on_hand") if self.fits("stock") else None
            counted = stock is not None and stock == layout.columns.get("quantity") and "stock" in self.named
            bought = self.fits("receipts") or "receipts" in self.named
            return named or "type" in layout.columns or not (counted or bought)
        if table in ("items", "stock") and (
            self.is_table("issues") or self.fits("receipts") or self.named == {"receipts"}
        ):
            return False
        if table == "stock":
            return named or layout.says("on_hand", "on_hand") or bool(layout.export)
        return table != "items" or "unit_price" in layout.columns or (named and len(layout.columns) > 1)


def strays(intake: Intake) -> list[File]:
    """The folder's files that could hold a table, and are not any table's."""
    taken = {file.path for files in intake.files.values() for file in files}
    return [
        File(path)
        for path in visible(intake.folder)
        if path.is_file() and is_table_file(path.name) and path not in taken and not is_blank_form(path)
    ]


def discover(intake: Intake) -> None:
    """Fill the tables that no name or setting has. A folder that can be run as it is named is left alone."""
    forms = {table: files for table, files in intake.files.items() if files and is_blank_form(files[0].path)}
    if strays(intake):
        intake.files |= {table: [] for table in forms}
    _discover(intake)
    intake.files |= {table: files for table, files in forms.items() if not intake.files[table]}


def _discover(intake: Intake) -> None:
    issues = intake.files["issues"]
    if issues and (intake.files["items"] or _has_prices(intake, issues[0])):
        return
    grids: list[_Grid] = []
    unreadable: list[RefusedError] = []
    files = [member for file in strays(intake) for member in members(file.path)]
    for file in files + issues[:1] * (len(issues) == 1):
        try:
            grids += _grids(intake, file)
        except RefusedError as refusal:
            unreadable.append(refusal)
    chosen: dict[str, list[_Grid]] = {}
    for table in (table for table in _BY_COLUMNS + _BY_NAME_ONLY if not intake.files[table]):
        chosen[table] = _best(intake, table, [grid for grid in grids if grid.is_table(table)], chosen)
    if not issues and not chosen["issues"]:
        # The likeliest is read as the issues all the same, so that the refusal says what it lacks.
        left = [
            grid for grid in grids if "issues" in grid.layouts and not any(grid in each for each in chosen.values())
        ]
        left = left if len(files) > 1 or left else [grid for grid in grids if "issues" in grid.layouts]
        left.sort(key=lambda grid: ("issues" not in grid.named, -len(grid.layouts["issues"].columns)))
        chosen["issues"] = left[:1]
        if unreadable and not (left and left[0].fits("issues")):
            raise unreadable[0]
    for table, found in chosen.items():
        for grid in found:
            intake.sheets.setdefault((table, grid.file), set()).add(grid.sheet)
        intake.files[table] = list(dict.fromkeys(grid.file for grid in found))
        if found and len(grids) > 1 and any({table} != grid.named for grid in found):
            intake.ledger.fault("assumed_table", f"{_names(intake, found)} was read as {table}.")
    if len({grid.file for grid in grids}) == 1 and not issues:  # its other sheets are reported if they look like issues
        rest = [
            grid for grid in grids if not any(grid in found for table, found in chosen.items() if table != "issues")
        ]
        intake.sheets.get(("issues", grids[0].file), set()).update(grid.sheet for grid in rest)
    for error in unreadable:
        intake.ledger.fault(
            "file_skipped", f"{error.source.removeprefix(f'{intake.folder}/')} was not read: {error.cause}."
        )


def _has_prices(intake: Intake, file: File) -> bool:
    with intake.gathering():
        layouts = [each.layout for each in headed_sheets(intake, "issues", file, keep=True) if not each.layout.missing]
        return any("unit_price" in layout.columns for layout in layouts)
    return True


def _grids(intake: Intake, file: File) -> list[_Grid]:
    layouts: dict[str | None, dict[str, Layout]] = {}
    for table in _BY_COLUMNS + _BY_NAME_ONLY:
        if table in _BY_COLUMNS or any(called(name) == {table} for name in (file.name, *layouts)):
            for found in headed_sheets(intake, table, file, keep=True):
                layouts.setdefault(found.sheet.name, {})[table] = found.layout
    return [_Grid(file, sheet, each) for sheet, each in layouts.items()]


def _best(intake: Intake, table: str, grids: list[_Grid], chosen: dict[str, list[_Grid]]) -> list[_Grid]:
    if table == "stock" and any(
        "site" in grid.layouts["issues"].columns or grid.layouts["issues"].export for grid in chosen.get("issues", [])
    ):
        # A catalogue's own total is that of all sites.
        grids = [
            grid
            for grid in grids
            if "site" in grid.layouts[table].columns or table in grid.named or not grid.is_table("items")
        ]
    if table == "items":
        grids = [grid for grid in grids if "unit_price" in grid.layouts[table].columns] or grids
    one_file = table == "issues" and len({grid.file for grid in grids}) == 1
    for better in () if one_file else (lambda grid: table in grid.named, lambda grid: grid.layouts[table].export):
        best = [grid for grid in grids if better(grid)] or grids
        grids = [grid for grid in grids if grid in best or any(_of_a_series(grid, other, table) for other in best)]
    if one_file or all(_of_a_series(grid, grids[0], table) for grid in grids):
        return grids
    first = relative_name(File(grids[0].file.path), intake.folder)
    cure = f"Set path = {quoted(first)} under [input.{table}], or put its parts in a folder called {table}."
    doubt = UnclearError(intake.folder, None, f"{_names(intake, grids)} could each be the {table} table", cure)
    sheet = [Cure(f"input.{table}", "sheet", grids[0].sheet)] if grids[0].sheet else []
    intake.doubts.append(
        doubt.cured_by(Cure(f"input.{table}", "path", first, f"one of {_names(intake, grids)}"), *sheet)
    )
    return grids[:1]


def _of_a_series(grid: _Grid, other: _Grid, table: str) -> bool:
    """Whether two are parts of one table: alike in their columns, and told apart by a date, a site or the type."""
    ours, theirs = grid.layouts[table], other.layouts[table]
    stems = [
        [word for word in tokens(re.sub(r"\d", " ", each.file.name)) if word not in months()] for each in (grid, other)
    ]
    telling = (
        bool({"site", "type"} & {*ours.columns}) if table != "issues" else "type" in ours.columns or bool(ours.export)
    )
    return {*ours.columns} == {*theirs.columns} and (stems[0] == stems[1] or telling)


def _names(intake: Intake, grids: list[_Grid]) -> str:
    names = [relative_name(grid.file, intake.folder) + (f" [{grid.sheet}]" if grid.sheet else "") for grid in grids]
    return " and ".join(names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")
