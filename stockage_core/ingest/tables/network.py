"""The sites, who supplies whom, and their programmes. A mistake here would move every level, so it is refused."""

from __future__ import annotations

from datetime import date
from typing import Any

import polars as pl

from stockage_core.errors import nearest
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.reading.reader import read_table
from stockage_core.ingest.reading.refusals import Cure, UnclearError
from stockage_core.ingest.values.text import by_word
from stockage_core.tables.inputs import Programs

ONE_SITE = "MAIN"
_PLAUSIBLE = date(1950, 1, 1), date(2150, 12, 31)


def read_sites(intake: Intake) -> pl.DataFrame:
    """One row per listed `site`, with its `role`, `supplied_by` and `own_use`."""
    rows = read_table(intake, "sites", "role", "supplied_by", "own_use")
    rows = rows.with_columns(by_word(rows["role"], lambda word: word.strip("-") or None, pl.String()).alias("role"))
    intake.refuse_rejected("sites")
    first = pl.struct("site", "role", "supplied_by", "own_use").is_first_distinct()
    rows = intake.ledger.keep("sites", rows, first, "duplicate")
    sites: dict[str, dict[str, Any]] = {}
    for row in intake.named(rows).iter_rows(named=True):
        if row["role"] not in (None, "base", "depot"):
            raise intake.refusal(row, f"{row['site']} has the role {row['role']!r}", "Write base or depot.")
        if sites.setdefault(row["site"], row) is not row:
            cause = f"{row['site']} is also in row {sites[row['site']]['row']}, with another role, depot or own_use"
            raise intake.refusal(row, cause, "Keep one row for each site.")
    for row in sites.values():
        _check_supply(intake, row, sites)
    for row in sites.values():
        if row["supplied_by"] and sites[row["supplied_by"]]["role"] == "base":
            cause = f"{row['site']} is supplied by {row['supplied_by']}, which is a base and not a depot"
            raise intake.refusal(row, cause, f"Give {row['supplied_by']} the role depot, or correct supplied_by.")
    supplies = pl.col("site").is_in(pl.col("supplied_by").implode())
    role = pl.col("role").fill_null(pl.when(supplies).then(pl.lit("depot")).otherwise(pl.lit("base")))
    return rows.select("site", role, "supplied_by", "own_use")


def with_own_use(intake: Intake, sites: pl.DataFrame, shippers: list[int]) -> pl.DataFrame:
    """Unless the table says otherwise, a depot whose shipments are typed as transfers uses what it issues."""
    shown = pl.col("own_use").is_null() & (pl.col("role") == "depot") & pl.col("site").is_in(shippers)
    message = "Its transfers were set aside, so its issues count as its own consumption."
    intake.ledger.fault("assumed_own_use", message, intake.named(sites.filter(shown)))
    return sites.with_columns(own_use=pl.when(shown).then(True).otherwise("own_use"))


def _check_supply(intake: Intake, row: dict[str, Any], sites: dict[str, dict[str, Any]]) -> None:
    chain = [row["site"]]
    while depot := (row := sites[chain[-1]])["supplied_by"]:
        if depot not in sites:
            hint = f" Did you mean {close}?" if (close := nearest(depot, sites.keys() - {row["site"]})) else ""
            cause = f"{row['site']} is supplied by {depot}, an unknown depot"
            raise intake.refusal(row, cause, f"Add a row for {depot}, or correct the name.{hint}")
        if depot in chain:
            loop = " is supplied by ".join([*chain[chain.index(depot) :], depot])
            raise intake.refusal(row, f"there is a supply loop: {loop}", "Leave supplied_by blank at the top depot.")
        chain.append(depot)


class OnlySite:
    """The site of rows that name none."""

    def __init__(
        self, intake: Intake, sites: pl.DataFrame, stocked: list[pl.Series], mentioned: list[pl.Series]
    ) -> None:
        """`stocked` are the site columns of issues and stock, which count for more than those of other tables."""
        self._intake = intake
        self._stocked = set(pl.concat(stocked).unique().drop_nulls())
        self._named = self._stocked or set(pl.concat([sites["site"], *mentioned]).unique().drop_nulls())
        self._bases = self._named - set(sites.filter(role="depot")["site"]) or self._named

    def code(self, table: str, source: int) -> int:
        names, file = self._intake.names["site"], self._intake.ledger.sources[source]
        if len(self._bases) > 1 and self._stocked:
            several = ", ".join(sorted(names.spelled.gather(list(self._bases)))[:5])
            cure = (
                f'Add a site column, name it under [input.{table}.columns], or set site = "NAME" under [input.{table}].'
            )
            error = UnclearError(
                self._intake.folder / file, None, f"it names no site, and there are several ({several})", cure
            )
            raise error.cured_by(Cure(f"input.{table}", "site", several.partition(", ")[0], f"one of {several}"))
        code = next(iter(self._bases)) if len(self._bases) == 1 else names.code(ONE_SITE)
        if len(self._named) > 1:
            self._intake.ledger.fault("assumed_site", f"{file} names no site, and was taken for {names.spelled[code]}.")
        return code

    def fill(self, table: str, rows: pl.DataFrame) -> pl.DataFrame:
        """A blank among named sites is rejected. A file that names none is the only site's."""
        if not rows["site"].null_count():
            return rows
        lost = pl.col("site").is_null() & pl.col("site").is_not_null().any().over("source")
        self._intake.reject(table, rows.filter(lost), "there is no site")
        rows = rows.filter(~lost)
        unnamed = rows.filter(pl.col("site").is_null())["source"]
        return rows.with_columns(pl.col("site").fill_null(self.code(table, unnamed[0]))) if len(unnamed) else rows


def check_programs(intake: Intake, rows: pl.DataFrame) -> pl.DataFrame:
    """The programs table, whose rows all have a site by now, with one level for each programme, site and date."""
    intake.refuse_rejected("programs")
    rows = intake.ledger.keep("programs", rows, pl.struct(*Programs.column_names()).is_first_distinct(), "duplicate")
    impossible = {
        "has the impossible date": ~pl.col("date").is_between(*_PLAUSIBLE),
        "has two levels on": ~pl.struct("program", "site", "date").is_first_distinct(),
    }
    for fault, wrong in impossible.items():
        for row in intake.named(rows.filter(wrong).head(1)).iter_rows(named=True):
            cause = f"programme {row['program']} at {row['site']} {fault} {row['date']}"
            raise intake.refusal(row, cause, "Correct the date: a programme has one level for each site and date.")
    return rows.select(*Programs.column_names())
