import html
import re
from datetime import datetime

import fastexcel
import polars as pl
import pytest
from report.morning.made_up_run import write_run

from stockage_core import query
from stockage_core.report.morning.digest import read_digest
from stockage_core.report.morning.overview import read_overview
from stockage_core.report.morning.write import Report
from stockage_core.report.summary import summary_rows


def page_of(run, manifest):
    Report(run, manifest).write()
    return (run / "report.html").read_text(encoding="utf-8")


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def first_screen(page):
    return text_of(page[page.index("<main>") : page.index('<section id="held"')])


def sheet_of(run, name, header_row=3):
    return fastexcel.read_excel(run / "planner.xlsx").load_sheet(name, header_row=header_row).to_polars()


def test_the_first_screen_has_the_days_figures(tmp_path):
    shown = first_screen(page_of(tmp_path, write_run(tmp_path, 40)))
    assert "Open exceptions 30 2 high, 10 new" in shown
    assert "To buy 40 worth 3,280" in shown
    assert "Value at max 4,100" in shown
    assert "Expected fill rate 95.0% no line is under 80%" in shown
    # Prices 1, 5 ... 37 gain one unit, and prices 2, 6 ... 38 lose two.
    assert "10 up, by 190 in value at max, and 10 down, by 400" in shown
    assert "Levels changed 20 −210" in shown
    assert "NORTH · 0000037 4 – 7 2 – 5 Demand shift −76" in shown


def test_acknowledged_findings_stay_off_the_first_screen(tmp_path):
    manifest = write_run(tmp_path, 8)
    findings = pl.read_parquet(tmp_path / "exceptions.parquet")
    findings[[3, 0, 1, 2, 4, 5, 6, 7]].write_parquet(tmp_path / "exceptions.parquet")
    page = page_of(tmp_path, manifest)
    assert "Finding 0 on" in first_screen(page)
    assert "Finding 3 on" not in first_screen(page)
    assert "Finding 3 on Bolt. Expedite. 1,250 2026-02-21 acknowledged 2026-04-01" in text_of(page)


def test_a_grave_finding_is_never_crowded_out(tmp_path):
    manifest = write_run(tmp_path, 5000)
    findings = pl.read_parquet(tmp_path / "exceptions.parquet")
    pl.concat([findings[2:], findings[:2]]).write_parquet(tmp_path / "exceptions.parquet")
    assert read_digest(tmp_path, manifest).exceptions["item"].cast(int).to_list()[:3] == [0, 1, 2]


def test_a_depots_demand_is_not_counted_twice(tmp_path):
    manifest = write_run(tmp_path, 4)
    levels = pl.read_parquet(tmp_path / "levels.parquet").with_columns(role=pl.Series(["depot", "base"] * 2))
    levels.write_parquet(tmp_path / "levels.parquet")
    overview = read_overview(tmp_path, read_digest(tmp_path, manifest))
    assert overview.classes.select("annual_demand", "stock_value").row(0) == (20, 5 * (1 + 2 + 3 + 4))
    assert overview.cells["annual_demand"].sum() == 20


def test_a_depot_is_charted_with_its_bases_issues(tmp_path):
    manifest = write_run(tmp_path, 4)
    names = {"site": pl.Series(list("ABCD")), "item": pl.lit("X")}
    levels = pl.read_parquet(tmp_path / "levels.parquet").with_columns(role=pl.Series(["base"] * 3 + ["depot"]))
    levels.with_columns(**names).write_parquet(tmp_path / "levels.parquet")
    pl.read_parquet(tmp_path / "history.parquet").with_columns(**names).write_parquet(tmp_path / "history.parquet")
    supply = {"supplied_by": pl.Series(["D", "D", "E", None]), "supplied_bases": pl.Series([None, None, None, 2])}
    basis = pl.read_parquet(tmp_path / "basis.parquet")
    basis.with_columns(**names, **supply).write_parquet(tmp_path / "basis.parquet")
    assert "Issued at its bases" in page_of(tmp_path, manifest)
    charted = read_overview(tmp_path, read_digest(tmp_path, manifest)).charted.sort("site")
    assert charted["monthly_units"].arr.last().to_list() == [0, 100, 200, 0 + 100]
    assert charted["at_bases"].to_list() == [False, False, False, True]


def test_targets_are_reported(tmp_path):
    met = {"site.north": {"target": 0.95, "shortage_cost": 123.0, "fill_rate": 0.951}}
    targets = {"budget": 4200, "capital_charge": 0.125, "fill_rates": met}
    shown = first_screen(page_of(tmp_path, write_run(tmp_path, 40, targets=targets)))
    assert "use 97.6% of the budget of 4,200, by a capital charge of 12.5%" in shown
    assert "a fill rate of 95.1% against a target of 95.0%, which implies a shortage cost of 123" in shown


def test_a_run_of_nothing_still_has_a_page_and_a_workbook(tmp_path):
    shown = first_screen(page_of(tmp_path, write_run(tmp_path, 0, has_stock=False, previous_run_id=None)))
    assert "No exception is open" in shown
    assert "needs a stock table" in shown
    assert "first run" in shown
    assert sheet_of(tmp_path, "Orders").is_empty()


def test_a_large_run_stays_small_and_says_what_is_left_out(tmp_path):
    page = page_of(tmp_path, write_run(tmp_path, 120_000))
    assert len(page.encode()) < 2_000_000
    text = text_of(page)
    assert "Only 1,001 of 120,000 are on this page" in text
    assert "Finding 119998 on" in first_screen(page)  # the only one of its kind, and all but last
    assert "Only 1,000 of 120,000 are on this page: the largest by value. purchases.csv has them all" in text
    assert "Only 500 of 60,000" in text
    assert "Only the 3,000 largest by value of 120,000" in sheet_of(tmp_path, "Orders", None)[1, 0]
    assert sheet_of(tmp_path, "Orders")["Value"].to_list() == [4.0 * price for price in range(120_000, 117_000, -1)]


def test_charted_lines_have_their_own_history_and_the_picture_every_line(tmp_path):
    digest = read_digest(tmp_path, write_run(tmp_path, 60_000))
    overview = read_overview(tmp_path, digest)
    numbers = [0, 59_998, 59_999, *range(59_997, 59_988, -1)]
    assert overview.charted["item"].cast(int).to_list() == numbers
    assert overview.charted["monthly_units"].arr.last().to_list() == [100 * number for number in numbers]
    assert overview.cells["lines"].sum() == 60_000
    # The cell of 10 runs from 10^0.75 to 10^1.25: prices 6 to 17.
    assert overview.cells.filter(unit_price_cell=2).select("lines", "stock_value").row(0) == (12, 5 * sum(range(6, 18)))


def test_the_workbook_keeps_types_and_order(tmp_path):
    Report(tmp_path, write_run(tmp_path, 8)).write()
    findings = sheet_of(tmp_path, "Exceptions")
    assert findings["Item"].to_list() == [f"000000{number}" for number in (0, 1, 2, 4, 5, 6, 3, 7)]
    assert findings.select("Value at stake", "First seen").row(0) == (2000, datetime(2026, 3, 2))
    assert sheet_of(tmp_path, "Orders").select("Item", "Quantity", "Value").row(0) == ("0000007", 4, 32)


@pytest.mark.parametrize("text", ["=1+1", "<r>a & b</r>", "<b>x</b>", "{{ 7 * 7 }}", "{=A1}", "1E5", 'Ø 3/8" 螺栓'])
def test_users_text_stays_text(tmp_path, text):
    page = page_of(tmp_path, write_run(tmp_path, 4, text))
    assert f"Finding 0 on {text}." in text_of(page)
    assert f"NORTH · 0000000 · {text}" in text_of(page)  # a chart's title
    assert set(sheet_of(tmp_path, "Orders")["Description"]) == {text}


def test_runaway_text_cannot_swell_the_page(tmp_path):
    assert len(page_of(tmp_path, write_run(tmp_path, 4, "x" * 1_000_000))) < 200_000


def test_the_same_run_gives_the_same_page_wherever_it_is(tmp_path):
    folders = tmp_path / "plain", tmp_path / "odd [name]"
    assert len({page_of(run, write_run(run)) for run in folders}) == 1


def shown(office):
    """The page's text and the closing summary."""
    return text_of(page_of(office.result.path, office.result.manifest)), dict(summary_rows(office.result.manifest))


def test_a_hold_comes_first_and_purchases_are_apart_from_shipments(office):
    office.tables["sites"] = [{"site": "D", "role": "depot"}, {"site": "N", "role": "base", "supplied_by": "D"}]
    for item, supplier in (("A", "Zed"), ("B", "Acme"), ("C", "Zed")):
        office.steady(item, supplier=supplier, procurement_days=90)
        office.shelve(item, 0)
        office.shelve(item, 0, site="D")
    office.night(-1)
    standing = office.levels("A")
    office.issue("A", 0, 2000)
    office.night()
    (page, summary), orders = shown(office), office.table("orders")
    bought, shipped = (orders.filter(site=site)["value"].sum() for site in "DN")
    assert next(iter(summary)) == "Held for you"
    assert summary["To buy"] == f"3 orders, worth {bought:,.0f}"
    assert summary["To ship"] == f"3 from your depots, worth {shipped:,.0f}"
    assert page.index(f"{standing[0]:g} – {sum(standing):g}") < page.index(f"3 orders, worth {bought:,.0f}")
    assert f"3 shipments from your own depots, worth {shipped:,.0f}" in page
    assert "approve,2025-12-31" in page
    assert sheet_of(office.result.path, "Held").filter(Site="N").select("Item", "Max now").rows() == [
        ("A", sum(standing))
    ]
    assert sheet_of(office.result.path, "Purchases")["Supplier"].to_list() == ["Acme", "Zed", "Zed"]
    assert sheet_of(office.result.path, "Shipments").filter(Item="A").select("Supplied by", "Line").row(0) == (
        "D",
        "held",
    )
    assert re.search(r"D N A \S+ Held 0 ", page)
    assert query("purchases_by_supplier", office.out).select("supplier", "orders").rows() == [("Zed", 2), ("Acme", 1)]


def test_low_service_is_grouped_and_its_setting_costs_what_was_said(office):
    office.steady("cheap", quantity=200, unit_price=0.1)
    for item in "ABC":
        office.steady(item, every=30, quantity=5, unit_price=9000, property_class="Big valves")
    before = office.night().manifest["summary"]
    page, summary = shown(office)
    assert before["fill_rate"] > 0.95
    assert "3 of 4 lines under 80%" in summary["Expected fill rate"]
    assert 'min_fill_rate = 0.8 under [class."Big valves"]' in page
    gap = query("service_gaps", office.out).filter(section="class").row(0, named=True)
    (office.folder / "stockage.toml").write_text('[class."Big valves"]\nmin_fill_rate = 0.8\n')
    after = office.night().manifest["summary"]
    assert (gap["lines"], after["lines_below_80"]) == (3, 0)
    assert after["stock_control_value"] - before["stock_control_value"] == pytest.approx(gap["added_value_at_max"])
    assert after["annual_cost"] - before["annual_cost"] == pytest.approx(gap["added_annual_cost"], abs=0.01)


def test_a_first_run_stands_beside_the_erps_levels_in_fractions_too(office):
    office.steady("A", quantity=0.25, unit="KG", unit_price=40)
    office.shelve("A", 3, current_reorder_point=20.5, current_max=30)
    office.steady("B", stocked="no")
    office.shelve("B", 3, current_reorder_point=1, current_max=4)
    office.night()
    (page, summary), level = shown(office), sum(office.levels("A"))
    assert "A 20.50 – 30 " in page
    assert "B 1 – 4 not stocked " in page
    assert f"goes from 1,220 to {40 * level:,.0f}" in summary["Against your ERP"]
    assert "It falls on 2" in summary["Cash"]
    changes = query("changes", office.out).select("item", "current_reorder_point", "value_change")
    assert changes.rows() == [("A", 20.5, pytest.approx(40 * (level - 30))), ("B", 1, -20)]
    assert query("investment_by_class", office.out)["fill_rate"].item() > 0.9  # B is short by design
