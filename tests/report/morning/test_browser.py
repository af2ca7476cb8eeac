"""The morning page in Chromium."""

from datetime import UTC, datetime, timedelta

import pytest
from chromium import visit
from report.morning.made_up_run import write_run
from selenium.webdriver.common.by import By

from stockage_core.report.morning.write import Report

MARKUP = "<img src=x onerror=\"document.title='run'\"></script>"


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    run = tmp_path_factory.mktemp("run")
    Report(run, write_run(run, 400, MARKUP)).write()
    return (run / "report.html").as_uri()


def column(browser, anchor, heading):
    script = """
        const [table, heading] = [document.querySelector(`#${arguments[0]} table`), arguments[1]];
        const place = [...table.rows[0].cells].findIndex((cell) => cell.textContent === heading);
        return [...table.tBodies[0].rows].map((row) => row.cells[place].textContent);"""
    return browser.execute_script(script, anchor, heading)


def press(browser, anchor, label):
    browser.find_element(By.XPATH, f"//*[@id='{anchor}']//button[.='{label}']").click()


def test_it_fetches_nothing_and_runs_none_of_the_users_text(browser, address):
    visit(browser, address)
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []
    assert browser.title == "Stock report for 2 March 2026"
    assert set(column(browser, "purchases", "Description")) == {MARKUP}


def test_columns_sort_by_value_over_every_row(browser, address):
    visit(browser, address)
    press(browser, "purchases", "Value")
    assert column(browser, "purchases", "Value")[:2] == ["1,600.00", "1,596.00"]
    press(browser, "purchases", "Value")
    assert column(browser, "purchases", "Value")[:3] == ["4.00", "8.00", "12.00"]
    press(browser, "exceptions", "Item")
    press(browser, "exceptions", "Item")
    assert column(browser, "exceptions", "Item")[0] == "0000399"


def test_search_reaches_rows_that_are_not_yet_shown(browser, address):
    visit(browser, address)
    assert len(column(browser, "exceptions", "Item")) == 15
    press(browser, "exceptions", "Show more")
    assert len(column(browser, "exceptions", "Item")) == 60
    browser.find_element(By.CSS_SELECTOR, "#exceptions input").send_keys("RARE north")
    assert column(browser, "exceptions", "Item") == ["0000398"]
    assert browser.find_element(By.CSS_SELECTOR, "#exceptions .count").text == "Showing 1 of 1 that match"


def test_a_kind_filters_the_exceptions_and_lets_go(browser, address):
    visit(browser, address)
    press(browser, "exceptions", "Rare kind 1")
    assert column(browser, "exceptions", "Item") == ["0000398"]
    press(browser, "exceptions", "Rare kind 1")
    assert len(column(browser, "exceptions", "Item")) == 15


def test_the_days_work_is_on_the_first_screen(browser, address):
    visit(browser, address)
    bottoms = "return [...document.querySelectorAll(arguments[0])].map((part) => part.getBoundingClientRect().bottom)"
    found = browser.execute_script(bottoms, ".tile, .actions li, main > .grid tr")
    assert len(found) == 6 + 2 + 10
    assert max(found) < 768


@pytest.mark.parametrize("width", [360, 768, 1366])
def test_nothing_spills_sideways_and_charts_are_drawn(browser, address, width):
    visit(browser, address, width)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    sizes = browser.execute_script("return [...document.querySelectorAll('svg')].map((svg) => svg.getBBox().width)")
    assert len(sizes) == 3 + 12
    assert min(sizes) > 300


@pytest.mark.parametrize(("hours", "shown"), [(27, False), (25, True)])
def test_a_banner_shows_once_the_next_report_is_overdue(browser, tmp_path, hours, shown):
    manifest = write_run(tmp_path, 3, "")
    manifest["finished_at"] = (datetime.now(UTC) - timedelta(hours=26)).isoformat()
    manifest["settings"]["safety"] = {"stale_hours": hours}
    Report(tmp_path, manifest).write()
    visit(browser, (tmp_path / "report.html").as_uri())
    assert ("out of date" in browser.find_element(By.TAG_NAME, "main").text) == shown
