"""Whatever a query returns, every format prints it."""

import csv
import io
import json

import duckdb
import polars as pl
import pytest

from stockage_core import RefusedError, query
from stockage_core.cli.commands.query import command
from stockage_core.cli.options import Format
from stockage_core.report.morning.digest import read_digest
from stockage_core.report.morning.overview import read_overview
from stockage_core.store.query import named_queries, view_names

# DuckDB's own table of every type, with the least and greatest values and a null.
ALL_TYPES = dict(duckdb.sql("SELECT column_name, column_type FROM (DESCRIBE FROM test_all_types())").fetchall())
DATES = [name for name, kind in ALL_TYPES.items() if kind.startswith(("DATE", "TIMESTAMP")) and "_NS" not in kind]


@pytest.fixture
def printed(sample_out, capsys):
    def run(sql):
        """The rows of the CSV and of the JSON, once the table has printed too."""
        texts = {}
        for format in Format:
            command(sql, sample_out, format)
            texts[format] = capsys.readouterr().out
        assert texts[Format.table]
        return list(csv.DictReader(io.StringIO(texts[Format.csv]))), json.loads(texts[Format.json])

    return run


@pytest.mark.parametrize("name", [*named_queries(), *view_names()])
def test_every_named_query_and_view_prints(printed, sample_out, name):
    columns = query(name, sample_out).columns
    rows, objects = printed(f"FROM {name} LIMIT 5" if name in view_names() else name)
    assert len(rows) == len(objects)
    assert all(list(row) == columns for row in rows + objects)


def test_a_list_is_json_in_a_cell(printed, sample_out):
    stored = pl.read_parquet(sample_out / "latest/classes.parquet")["observed_months"].to_list()
    rows, objects = printed("classes")
    assert [json.loads(row["observed_months"] or "null") for row in rows] == stored
    assert [row["observed_months"] for row in objects] == stored


def test_every_type_prints(printed):
    rows, objects = printed(f"SELECT * EXCLUDE ({', '.join(DATES)}) FROM test_all_types()")
    assert len(rows) == len(objects) == 3
    assert list(rows[0]) == [name for name in ALL_TYPES if name not in DATES]
    assert set(rows[2].values()) == {""}
    assert rows[1]["uhugeint"] == str(2**128 - 1)


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("TIMESTAMP '2026-01-04' - TIMESTAMP '2026-01-01'", "3 days"),
        ("[DATE '2026-01-04']", '["2026-01-04"]'),
        ("{'*': ['=1']}", '{"*":["=1"]}'),
        ("MAP {DATE '2026-01-04': 1}", "{2026-01-04=1}"),
        ("MAP {[1]: 2}", "{[1]=2}"),
        ("'=1'::BLOB", "'=1"),
    ],
)
def test_unusual_values_under_unusual_headings(printed, value, cell):
    rows, objects = printed(f'SELECT 1 AS "*", {value} AS "^a.*$", 1.5 AS "^b$", current_date AS "^c$"')
    assert rows[0]["^a.*$"] == cell
    assert objects[0]["^b$"] == 1.5


@pytest.mark.parametrize("value", [*DATES, "{'a': MAP {'b': [date]}}"])
def test_a_date_beyond_the_calendar_is_refused_with_its_cure(printed, value):
    with pytest.raises(RefusedError, match=r"column due: it has a date outside .* ::VARCHAR"):
        printed(f'SELECT {value} AS "due" FROM test_all_types()')


def test_rows_keep_the_order_asked_for(sample_out):
    rows = query("SELECT -range AS n, to_days(1) FROM range(500000) ORDER BY n", sample_out)
    assert rows["n"].is_sorted()


@pytest.mark.parametrize("depots", [["D"], [], ["D", "N", "S"]])
def test_a_classs_fill_rate_is_that_of_the_bases_in_the_query_and_the_report(office, depots):
    office.steady("A", property_class="X", unit_price=400)
    office.steady("A", site="S", every=30)
    office.steady("B", property_class="Y", unit_price=90)
    office.steady("B", site="D")
    supplier = "D" if depots == ["D"] else None
    office.tables["sites"] = [
        {"site": site, "role": "depot"} if site in depots else {"site": site, "role": "base", "supplied_by": supplier}
        for site in "DNS"
    ]
    result, levels = office.night(), office.table("levels")
    assert sorted(set(levels.filter(role="depot")["site"])) == depots
    counted = levels.filter(pl.col("site") != "D") if supplier else levels
    expected = {
        name: 1 - sum(lines["expected_short_per_year"]) / sum(lines["annual_demand"])
        for (name,), lines in counted.group_by("property_class")
    }
    overview = read_overview(result.path, read_digest(result.path, result.manifest))
    for classes in query("investment_by_class", office.out), overview.classes:
        assert dict(classes.select("property_class", "fill_rate").rows()) == pytest.approx(expected, abs=5e-5)
