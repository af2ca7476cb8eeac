"""Read every table of a folder, and leave clean shards of lines and history for the stages that follow."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from stockage_core.arrays import day_number
from stockage_core.disk import scratch
from stockage_core.errors import RefusedError
from stockage_core.history import History
from stockage_core.ingest.formats.files import relative_name, sha256
from stockage_core.ingest.formats.sheet import File
from stockage_core.ingest.reading.discovery import discover, strays
from stockage_core.ingest.reading.fields import TABLES
from stockage_core.ingest.reading.intake import Intake
from stockage_core.ingest.reading.ledger import Account, Reading
from stockage_core.ingest.reading.reader import read_table
from stockage_core.ingest.reading.refusals import UnclearError, column_cure
from stockage_core.ingest.reading.refusals import together as all_at_once
from stockage_core.ingest.reading.sources import sources_of
from stockage_core.ingest.sharding.census import Census, CensusTaker
from stockage_core.ingest.sharding.cross_checks import cross_check
from stockage_core.ingest.sharding.files import Written, read_shard, write_shard
from stockage_core.ingest.sharding.fleet import Fleet
from stockage_core.ingest.sharding.long_table import LongTable, Stock
from stockage_core.ingest.sharding.split import deal, place_items, shards_needed, with_implied
from stockage_core.ingest.spool import Parcel
from stockage_core.ingest.stash import Stash
from stockage_core.ingest.tables.catalogue import beside, read_catalogue
from stockage_core.ingest.tables.conversion import StockUnits
from stockage_core.ingest.tables.decisions import named_decisions, read_decisions
from stockage_core.ingest.tables.holdings import current_levels
from stockage_core.ingest.tables.issues import Issues
from stockage_core.ingest.tables.network import OnlySite, check_programs, read_sites, with_own_use
from stockage_core.ingest.tables.purchasing import in_our_terms, with_variants
from stockage_core.ingest.tables.replacements import Replacements
from stockage_core.progress import counted, working
from stockage_core.settings import Settings
from stockage_core.tables import KEY
from stockage_core.tables.inputs import Acknowledged, Planned, Programs, Sites

_ISSUE_ROWS = pl.Schema({"site": pl.UInt32, "item": pl.UInt32, "date": pl.Date, "quantity": pl.Float64})

EachShard = Callable[[Callable[[int], Written], int], list[Written]]


@dataclass(frozen=True)
class Staged:
    """What is known of the input as a whole. The lines and their history are in the `stash`."""

    stash: Stash
    as_of: date
    shards: int
    sites: pl.DataFrame
    programs: pl.DataFrame
    decisions: pl.DataFrame
    planned: pl.DataFrame
    acknowledged: pl.DataFrame  # the exceptions put aside, and until when; a null site, item or code matches any
    faults: pl.DataFrame
    rejected_path: Path
    counts: dict[str, dict[str, Any]]
    hashes: dict[str, str]
    lines: int
    property_classes: list[str]
    has_stock: bool
    readings: list[Reading]
    census: Census

    def shard_of_item(self) -> pl.DataFrame:
        """Each `item_hash` and its `shard`, where there are several."""
        return self.stash.frame("items")


def stage_inputs(
    folder: Path,
    settings: Settings,
    work: Path,
    as_of: date | None,
    shards: int | None = None,
    *,
    account: Account | None = None,
    each_shard: EachShard | None = None,
    shares_memory: bool = True,
) -> Staged:
    """All sites of an item, and a whole chain of replacements, fall in one shard. A shard may be empty.

    An `account` is filled as the files are read, and so outlasts a refusal. `each_shard` may build several
    shards at once; if it or any later stage runs in another process, `shares_memory` must be false.
    """
    intake = Intake(folder, settings, work)
    account = account or Account()
    intake.ledger.readings, intake.ledger.cures = account.readings, account.cures
    with intake.gathering():
        discover(intake)
    account.strays = [relative_name(file, folder) for file in strays(intake)]
    if not intake.files["issues"]:
        intake.raise_doubts()
        cure = "Save the export there as issues.csv (or .xlsx, .parquet ...), or set path under [input.issues]."
        raise RefusedError(folder, None, "there is no issues table", cure)
    work.mkdir(parents=True, exist_ok=True)
    hasher = ThreadPoolExecutor(1)
    try:
        paths = sorted({file.path for files in intake.files.values() for file in files if file.path.is_file()})
        hashes = {relative_name(File(path), folder): hasher.submit(sha256, path) for path in paths}
        with working("Reading the input"):
            shards = shards or settings.scale.shards
            fleet, issues, acknowledged, used, shards = _read_fleet(intake, as_of, shards, shares_memory)
        written = _write_shards(fleet, shards, each_shard)
        census, classes, sites = _gather(fleet, written, used)
        if not census["lines"]:
            raise _nothing_to_stock(intake, fleet.timeline.as_of, issues.count.rows)
        intake.ledger.write_rejected(work / "rejected.parquet")
        return Staged(
            stash=fleet.stash,
            as_of=fleet.timeline.as_of,
            shards=shards,
            sites=_all_sites(fleet, sites),
            programs=Programs.cast(intake.named(fleet.programs)).sort("program", "site", "date"),
            decisions=named_decisions(intake, fleet.decisions),
            planned=Planned.cast(pl.concat(shard.planned for shard in written)).sort(*KEY, "date"),
            acknowledged=_named_acknowledged(intake, acknowledged),
            faults=intake.ledger.faults(),
            rejected_path=work / "rejected.parquet",
            counts=intake.ledger.counts(used),
            hashes={name: digest.result() for name, digest in hashes.items()},
            lines=census["lines"],
            property_classes=classes,
            has_stock=any(shard.has_stock for shard in written),
            readings=intake.ledger.readings,
            census=census,
        )
    except RefusedError as refusal:
        # A file that proves damaged halfway ends the reading, and what was in doubt until then is told with it.
        raise all_at_once([*intake.doubts, refusal]) from None
    finally:
        hasher.shutdown(cancel_futures=True)


def load_shard(staged: Staged, shard: int) -> tuple[pl.DataFrame, History]:
    return read_shard(staged.stash, shard, day_number(staged.as_of))


def read_inputs(folder: Path, settings: Settings, as_of: date | None) -> tuple[Staged, pl.DataFrame, History]:
    """Everything at once, in memory. The files that the result names are gone when this returns."""
    with scratch() as work:
        staged = stage_inputs(folder, settings, work, as_of, shards=1)
        return staged, *load_shard(staged, 0)


def _named_acknowledged(intake: Intake, rows: pl.DataFrame) -> pl.DataFrame:
    return Acknowledged.cast(intake.named(rows)).with_columns(
        pl.col("code").str.to_lowercase().str.replace_all("[ -]", "_")
    )


def _read_fleet(
    intake: Intake, as_of: date | None, shards: int | None, shares_memory: bool
) -> tuple[Fleet, Issues, pl.DataFrame, dict[str, int], int]:
    # The order of reading decides whose spelling of a name is kept, and what the content of a column is compared with.
    for table in ("sites", "items", "programs", "stock", "issues", *TABLES):
        sources_of(intake, table)
    intake.opened.clear()
    surveyed = not intake.doubts
    sites = pl.DataFrame(schema={"site": pl.UInt32, "role": pl.String, "supplied_by": pl.UInt32})
    with intake.gathering():
        sites = read_sites(intake)
    (catalogue, listed), programs = read_catalogue(intake), read_table(intake, "programs", "site")
    stock, issues = Stock(intake), Issues(intake)
    receipts = LongTable(intake, "receipts", "received")
    with intake.gathering():
        _require_prices(intake, surveyed)
    with intake.gathering():
        stock.into_stores(pl.concat([issues.tally["site"], sites["site"]]).drop_nulls().unique())
        mentioned = [table["site"] for table in (catalogue, programs, receipts.sites)]
        only_site = OnlySite(intake, sites, [issues.tally["site"], stock.sites["site"]], mentioned)
        timeline = issues.timeline(only_site, as_of)
        stock.fill_sites(only_site)
        programs = check_programs(intake, only_site.fill("programs", programs))
        planned = only_site.fill("planned", read_table(intake, "planned", "site"))
    with intake.gathering():
        decisions = read_decisions(intake)
    acknowledged = read_table(intake, "acknowledged", "site", "item", "code", "note")
    intake.raise_doubts()

    sites, catalogue = with_own_use(intake, sites, issues.shippers), with_variants(intake, catalogue)
    units = StockUnits(intake, catalogue, pl.concat([issues.units, stock.units]))
    catalogue = current_levels(intake, in_our_terms(catalogue, units, timeline.as_of), units)
    planned = units.convert("planned", planned, ["quantity"])
    whole = {
        "sites": sites,
        "programs": programs,
        "decisions": decisions,
        "planned": planned,
        "acknowledged": acknowledged,
    }
    used = {table: len(rows) for table, rows in whole.items()} | {"items": listed}

    lines = with_implied(intake, max(issues.count.lines, stock.count.lines, catalogue["site"].count()), sites)
    spools, replacements = [issues.spool, stock.spool, receipts.spool], Replacements(intake, catalogue)
    shards = shards or shards_needed(lines, issues.count.rows + stock.count.rows + receipts.count.rows, spools)
    items, stash = (
        place_items(intake, replacements, spools, shards),
        Stash.for_fleet(intake.work, shards, shares_memory),
    )
    long = {
        "issues": (_ISSUE_ROWS.to_frame(), issues.settled(timeline, units)),
        "stock": (stock.empty, stock.settled()),
        "receipts": (receipts.empty, receipts.settled()),
    }
    dealt = {table: (empty, deal(stash, table, rows, items["shard"], shards)) for table, (empty, rows) in long.items()}
    tables = (catalogue, sites, programs, decisions, planned, units.prices(intake.receipt_prices))
    stocked = stock.sites.select("site").drop_nulls().unique()
    fleet = Fleet(intake, stash, items, *tables, replacements, units, timeline, stocked, stock.positive, dealt)
    return fleet, issues, acknowledged, used, shards


def _require_prices(intake: Intake, surveyed: bool) -> None:
    """Unless all the files were `surveyed`, one that was not may have the prices."""
    unread = not surveyed and any(intake.files[table] and not intake.sources[table] for table in ("items", "issues"))
    if unread or "unit_price" in intake.fields["items"] or {"unit_price", "amount"} & intake.fields["issues"]:
        return
    if not intake.files["items"]:
        cure = "Add items.csv with the columns item and unit_price, or export the issues with their price or amount."
        raise RefusedError(intake.folder, None, "there is no items table, and the issues have no prices", cure)
    readings = [reading for reading in intake.ledger.readings if reading.table == "items"]
    seen = ", ".join([heading for each in readings for heading in (*each.columns.values(), *each.ignored)][:30])
    cause = f"no column is known to hold unit_price; the headings are {seen}" if seen else "it is empty"
    cure = 'Give each item a price, or name the column: unit_price = "its heading" under [input.items.columns].'
    figures = [heading for each in readings for heading in each.ignored] or ["its heading"]
    raise UnclearError(intake.files["items"][0], None, cause, cure).cured_by(
        column_cure("items", "unit_price", figures)
    )


def _nothing_to_stock(intake: Intake, as_of: date, rows: int) -> RefusedError:
    cause = "none of its rows is an issue" if intake.ledger.read["issues"] else "it has no rows"
    cure = "Export the issues of a year or more."
    if rows:
        cause = f"no usable issue is dated on or before {as_of}"
        cure = "Check the dates and units with `stockage check`, or give a later --as-of."
    return RefusedError(intake.files["issues"][0], None, f"{cause}, and no stock table names any line", cure)


def _write_shards(fleet: Fleet, shards: int, each_shard: EachShard | None) -> list[Written]:
    intake, ledger = fleet.intake, fleet.intake.ledger
    intake.ledger = ledger.fork("none")  # so that the whole account is not sent to each worker
    if shards > 1:
        fleet.stash.put("items", fleet.items.unique())
    write = partial(write_shard, Parcel(fleet, intake.work / "fleet.pickle"))
    if each_shard and shards > 1:
        written = each_shard(write, shards)
    else:
        written = [write(number) for number in counted(range(shards), "Sorting issues into lines")]
    intake.ledger = ledger
    for _, spools in fleet.long_tables.values():
        for spool in spools:
            spool.discard()
    return written


def _gather(fleet: Fleet, written: list[Written], used: dict[str, int]) -> tuple[Census, list[str], pl.Series]:
    """Returns the census and the lines' classes and sites, and adds the long tables' rows to `used`."""
    taker = CensusTaker()
    for shard in written:
        fleet.intake.ledger.absorb(shard.ledger)
        taker.absorb(shard.census)
        used |= {table: used.get(table, 0) + rows for table, rows in shard.used.items()}
    sites, items, classes = (pl.concat(shard.seen[name] for shard in written).unique() for name in written[0].seen)
    cross_check(fleet, items, sites)
    return taker.census(fleet.intake), classes.sort().to_list(), sites


def _all_sites(fleet: Fleet, with_lines: pl.Series) -> pl.DataFrame:
    listed, issuing, planned = (
        fleet.intake.named(table) for table in (fleet.sites, fleet.timeline.sites, fleet.programs)
    )
    sites = pl.concat([with_lines, listed["site"], issuing["site"], planned["site"]]).unique().to_frame("site")
    sites = beside(beside(sites, listed, "site"), issuing, "site")
    sites = sites.with_columns(pl.col("role").fill_null("base"), pl.col("issue_rows", "issue_days").fill_null(0))
    known = (
        pl.col("site").str.to_uppercase().replace_strict(fleet.intake.site_ids, default=None, return_dtype=pl.String)
    )
    return Sites.cast(sites.with_columns(site_id=known)).sort("site")
