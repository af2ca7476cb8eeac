"""The commands that start a folder and read its results."""

import json
import subprocess
import sys

import polars as pl
import pytest
from office import COMMAND, day
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from stockage_core import RefusedError, query
from stockage_core.bundled import bundled
from stockage_core.cli import build_app
from stockage_core.report.explain.words import TRIGGERS
from stockage_core.starter.sample import write_sample
from stockage_core.store.query import named_queries, view_names


def stockage(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_sample_is_what_its_generator_writes(tmp_path):
    write_sample(tmp_path)
    for path in (bundled("data") / "sample").iterdir():
        assert (tmp_path / path.name).read_text() == path.read_text(), path.name


def test_init_never_overwrites_or_mixes(tmp_path):
    (tmp_path / "Issues.xlsx").write_text("mine")
    stockage("init", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"Issues.xlsx", "items.csv", "stock.csv", "stockage.toml"}
    with pytest.raises(RefusedError, match="would be mixed"):
        stockage("init", tmp_path, "--sample")
    assert "Wrote issues.csv" in stockage("init", tmp_path / "new", "--sample")


@pytest.mark.parametrize("names", [("issues.parquet", "items.tsv"), ("Usage 2025.parquet", "Parts list.tsv")])
def test_the_empty_files_of_init_give_way_to_exports(tmp_path, names):
    stockage("init", folder := tmp_path / "parts")
    pl.DataFrame({"date": ["2025-01-05", "2025-03-05"], "item": "A", "quantity": 3}).write_parquet(folder / names[0])
    (folder / names[1]).write_text("item\tunit_price\nA\t7\n")
    assert "csv" not in stockage("check", folder).replace("stock.csv", "")
    stockage("run", folder, "--out", tmp_path / "out")
    assert pl.read_parquet(tmp_path / "out/latest/levels.parquet")["units_issued", "unit_price"].rows() == [(6, 7)]


def test_a_refusal_is_exit_2_with_no_traceback(tmp_path):
    done = subprocess.run([*COMMAND, "run", tmp_path, "--set", "costs.shortge=1"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == "stockage: --set, costs.shortge: there is no such setting. Did you mean costs.shortage?\n"


def test_help_loads_nothing_heavy_and_run_needs_no_prefect(office):
    office.steady("A")
    office.write()
    script = f"""
import sys
from stockage_core.cli import build_app
app = build_app()
assert not {{"polars", "numpy", "pydantic"}} & set(sys.modules)
app(["run", {str(office.folder)!r}, "--out", {str(office.out)!r}], standalone_mode=False)
assert "prefect" not in sys.modules
"""
    assert (
        "1 with levels"
        in subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout
    )


@pytest.mark.parametrize("name", [*named_queries(), *view_names()])
def test_every_named_query_and_view_runs(sample_out, name):
    assert query(name, sample_out).is_empty() == name.startswith("scorecard")


def test_query_results_agree_with_the_files(sample_out):
    levels = pl.read_parquet(sample_out / "latest/levels.parquet")
    by_class = json.loads(stockage("query", "investment-by-class", "--out", sample_out, "--format", "json"))
    total = (levels["unit_price"] * levels["stock_control_level"]).sum()
    assert sum(row["stock_control_value"] for row in by_class) == pytest.approx(total)
    assert (
        stockage("query", "SELECT count(*) n FROM levels", "--out", sample_out, "--format", "csv")
        == f"n\n{levels.height}\n"
    )
    monthly = query(
        "SELECT site, item, sum(units) AS units_issued FROM monthly_demand GROUP BY ALL ORDER BY ALL", sample_out
    )
    assert_frame_equal(monthly, levels.select(monthly.columns))
    assert query("SELECT max(month) FROM monthly_demand", sample_out).item() == day(-30)


@pytest.mark.parametrize(
    "sql",
    [
        "COPY (SELECT 1) TO '{run}/levels.parquet'",
        "SELECT 1; COPY (SELECT 1) TO '{run}/levels.parquet'",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{run}/levels.parquet'",
        "FROM query('COPY (SELECT 1) TO ''{run}/levels.parquet''')",
        "FROM enable_logging(storage = 'file', storage_path = '{run}/orders.csv')",
        "ATTACH '{run}/new.db'",
        "SET enable_external_access = true",
        "SELEC 1",
        "",
        "levls",
    ],
)
def test_queries_cannot_damage_results(office, sql):
    office.steady("A")
    run = office.night().path
    before = {path.name: path.read_bytes() for path in run.iterdir()}
    with pytest.raises(RefusedError):
        query(sql.format(run=run), office.out)
    assert {path.name: path.read_bytes() for path in run.iterdir()} == before


def test_history_and_changes(office):
    office.steady("A")
    office.steady("B")
    office.night()
    office.item("A", unit_price=2)
    office.night(1)
    assert query("changes", office.out).select("item", "trigger").rows() == [("A", "price")]
    history = query("SELECT as_of, unit_price FROM level_history WHERE item = 'A' ORDER BY run_id", office.out)
    assert history.rows() == [(day(0), 5), (day(1), 2)]


def test_explain_the_worked_example(office):
    office.item("[red]A\x1b", annual_demand=84, vmr=4, unit_price=4.8, pipeline_days=29.22)
    office.shelve("[red]A\x1b", 20)
    office.night(1, "policy.method=approximate", "policy.program_end=2031-01-01", "site.N.shortage=50")
    text = " ".join(stockage("explain", "n", office.table("levels")["item"][0].lower(), "--out", office.out).split())
    for words in ("[red]A", "R 23, order quantity Q 30", "6.7 for the lead time plus 16.3", "[site.N]", "order 33"):
        assert words in text
    assert "\x1b" not in text
    # One more unit of R costs k·v = 1.70 to keep and saves (d/Q)·s·P(24) = 1.40.
    assert "74.66 +0.30" in text or "74.65 +0.30" in text


def test_explain_every_rule_of_the_sample_and_a_line_without_levels(sample_out):
    levels = pl.read_parquet(sample_out / "latest/levels.parquet")
    for site, item, rule in levels.unique("rule").select("site", "item", "rule").rows():
        assert f"Rule: {rule}." in stockage("explain", site, item, "--out", sample_out)
    assert "not_in_catalogue" in stockage("explain", "EAST", "5330-9999", "--out", sample_out)
    assert "no levels at any site" in stockage("explain", "5330-9999", "--out", sample_out)
    with pytest.raises(RefusedError, match="Did you mean 5330-9999"):
        stockage("explain", "EAST", "5330-99999", "--out", sample_out)
    assert set(levels["trigger"]) <= set(TRIGGERS)
