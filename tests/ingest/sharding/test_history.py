from datetime import date, datetime, timedelta

import numpy as np
import pytest
from ingest.folders import HEADER, ISSUES, UNITS, read, refusal, workbook

from stockage_core.ingest.sharding.packing import pack


def bolts(*rows, site="N"):
    return "".join(f"{day},{site},BOLT,{quantity}\n" for day, quantity in rows)


def every_third_day(first, count, site="N"):
    return bolts(*((date.fromisoformat(first) + timedelta(3 * step), 1) for step in range(count)), site=site)


@pytest.mark.parametrize(
    ("quantities", "left"),
    [
        ([2, 900, 3, -900], {1: 2, 3: 3}),
        ([2, 5, -2], {2: 5}),
        ([9, 1, -4], {1: 5, 2: 1}),
        ([3, 3, 3, -7], {1: 2}),
        ([-2, 5], {2: 3}),
        ([0.1, 0.2, -0.3, 0], {}),
    ],
)
def test_a_return_comes_off_the_issue_it_reverses(quantities, left):
    result = read(issues=HEADER + bolts(*((f"2024-03-0{day}", units) for day, units in enumerate(quantities, 1))))
    assert result.issues("N|BOLT") == [(f"2024-03-0{day}", units) for day, units in left.items()]
    assert not result.faults


def test_a_return_listed_before_its_issue():
    issues = HEADER + bolts(("2024-03-09", -50), ("2024-03-09", 50), ("2024-03-02", 4))
    assert read(issues=issues).issues("N|BOLT") == [("2024-03-02", 4)]


def test_more_returned_than_issued():
    result = read(issues=ISSUES + "2024-05-30,S,SEAL,-4\n")
    assert (result.units["S|SEAL"], result.faults) == (0, {("more_returned_than_issued", "SEAL")})


@pytest.mark.parametrize(
    ("rows", "left", "unmatched"),
    [
        # Of an issue from before the export; a later return does not lengthen its reach.
        ({0: 3, 1: -900, 20: 4, 30: -1, 40: 5, 300: 6}, {40: 5, 300: 6}, 894),
        ({0: 3, 100: 4, 250: 5, 300: -900}, {0: 3, 100: 4}, 895),  # mistyped
        ({0: 3, 10: 3, 20: 3, 300: -7}, {0: 2}, 0),  # what a long job left over
        ({20 * n: 1 for n in range(20)} | {390: -18}, {20 * n: 1 for n in range(15)}, 13),
        ({0: -2, 31: 5}, {31: 3}, 0),  # the next month's total
    ],
)
def test_a_return_of_more_than_the_last_few_issues_takes_only_issues_near_its_date(rows, left, unmatched):
    _, days, kept, excess = pack(np.zeros(len(rows), int), np.array([*rows]), np.array([*rows.values()], float), 1)
    assert (dict(zip(days, kept, strict=True)), excess.item()) == (left, unmatched)


@pytest.mark.parametrize("days", [30, 900])
def test_netting_accounts_for_every_unit(days):
    rng = np.random.default_rng(5)
    line, day = rng.integers(0, 400, 6000), rng.integers(0, days, 6000)
    quantity = rng.integers(-6, 9, 6000).astype(float)
    offsets, dates, kept, excess = pack(line, day, quantity, 401)
    owner, net = np.repeat(np.arange(401), np.diff(offsets)), np.bincount(line, quantity, 401)
    assert (np.bincount(owner, kept, 401) - excess == net).all()
    assert (kept > 0).all() and (np.diff(owner * 1000 + dates) >= 0).all()
    assert (excess == np.maximum(-net, 0)).all() == (days == 30)


def test_one_time_demands_and_their_returns_are_left_out():
    issues = "date,item,qty,recurring\n2024-03-02,BOLT,3,\n2024-03-03,BOLT,80,no\n2024-03-04,BOLT,-80,\n"
    result = read(issues=issues + "2024-03-05,SEAL,7,FALSE\n2024-03-06,BOLT,1,perhaps\n")
    assert (result.units, result.aside) == ({"MAIN|BOLT": 3, "MAIN|SEAL": 0}, {"one_time": 3})
    assert result.rejected["reason"].to_list() == ["recurring 'perhaps' is not yes or no"]


def test_only_a_transaction_id_makes_rows_duplicates():
    header = "transaction_id,date,item,quantity\n"
    first = header + "1,2024-03-02,BOLT,1\n1,2024-03-02,BOLT,1\n1,2024-03-02,SEAL,1\n2,2024-03-03,BOLT,20\n"
    second = header + "2,2024-03-03,BOLT,2\n,2024-03-04,BOLT,4\n,2024-03-04,BOLT,4\n1,2024-03-05,BOLT,100\n"
    result = read({"issues/9.csv": first, "issues/10.csv": second})
    assert (result.units, result.aside) == ({"MAIN|BOLT": 111, "MAIN|SEAL": 1}, {"duplicate": 2})


def test_files_that_overlap_without_ids_are_reported():
    result = read({"issues/a.csv": ISSUES, "issues/a (1).csv": ISSUES})
    assert (result.units["N|BOLT"], result.faults) == (10, {("overlapping_files", None)})


def test_units():
    rows = ["BOLT,2,dozen", "BOLT,1,PR", "BOLT,1,C", "BOLT,1,", "BOLT,5,BOX", "OIL,250,ml", "OIL,0.5,L", "OIL,1,KG"]
    rows += ["GLOVE,4,ea", "NUT,1,DZ", "NUT,1,EA", "TAPE,2,roll", "TAPE,1,RL"]
    items = "item,unit_price,unit\nBOLT,1,EA\nOIL,1,litre\nGLOVE,1,pair\nNUT,1,\nTAPE,1,\n"
    result = read(issues="date,item,qty,uom\n" + "".join(f"2024-03-14,{row}\n" for row in rows), items=items)
    assert result.units == {"MAIN|BOLT": 127, "MAIN|GLOVE": 2, "MAIN|NUT": 13, "MAIN|OIL": 0.75, "MAIN|TAPE": 3}
    assert result.faults == {("unknown_unit", "BOLT"), ("unknown_unit", "OIL")}
    assert result.rejected["row_number"].to_list() == [6, 9]


def test_a_price_in_the_issues_follows_its_unit():
    result = read(issues="date,item,qty,unit,price\n2024-03-14,BOLT,2,DZ,6\n", items=None)
    assert (result.units, result.line("MAIN|BOLT")["unit_price"]) == ({"MAIN|BOLT": 24}, 0.5)
    assert not result.faults


def test_dozens_of_an_item_priced_by_no_unit_are_reported():
    result = read(issues="date,item,qty,unit\n2024-03-14,BOLT,2,DZ\n", items="item,unit_price\nBOLT,6\n")
    assert (result.units, result.faults) == ({"MAIN|BOLT": 24}, {("assumed_unit", "BOLT")})


def test_history_runs_from_the_sites_first_issue_through_the_as_of_date():
    result = read(issues=ISSUES, stock="site,item,on_hand\nW,BOLT,1\n")
    assert [result.watched(line)[0] for line in result.units] == ["2024-03-14", "2024-05-30", "2024-05-31"]
    assert result.staged.as_of == date(2024, 5, 30)
    earlier = read(issues=ISSUES, as_of="2024-04-25")
    assert (earlier.units, earlier.aside) == ({"N|BOLT": 5}, {"after_as_of": 1})
    later = read(issues=ISSUES, toml="demand.history_start = 2024-05-01")
    assert (later.units, later.aside) == ({"N|BOLT": 0, "S|SEAL": 1}, {"before_history_start": 2})
    assert later.watched("S|SEAL") == ("2024-05-01", "2024-05-30")


@pytest.mark.parametrize("typo", ["2012-06-15", "2021-03-15", "0222-06-15", "2024-06-15", "2202-06-15", "9999-12-31"])
def test_a_mistyped_year_does_not_stretch_the_history(typo):
    result = read(issues=HEADER + every_third_day("2022-01-04", 120) + bolts((typo, 1)))
    assert (result.watched("N|BOLT"), result.units) == (("2022-01-04", "2022-12-27"), {"N|BOLT": 120})
    assert result.faults == {("suspect_date", "BOLT")}


def test_mistyped_years_among_few_rows_and_at_a_new_site():
    few = read(issues=ISSUES + bolts(("2014-04-20", 7), ("2042-04-20", 7)))
    assert (few.units, few.watched("N|BOLT")) == (UNITS, ("2024-03-14", "2024-05-30"))
    new = every_third_day("2022-01-04", 100, "NEW") + bolts(("2020-02-02", 1), site="NEW")
    assert read(issues=HEADER + every_third_day("2019-01-04", 480) + new).watched("NEW|BOLT")[0] == "2022-01-04"


def test_a_sparse_history_is_not_a_mistyped_one():
    result = read(
        issues=HEADER + bolts(*((day, 1) for day in ["2019-05-04", "2021-08-09", "2022-02-02", "2024-01-20"]))
    )
    assert (result.units, result.faults) == ({"N|BOLT": 4}, set())


@pytest.mark.parametrize(
    "months",
    ["Nov 2023,Dec 2023,Jan 2024", "NOV23,DEC23,JAN24", "2023-11,2023-12,2024-01", "202311,202312,202401",
     "01/11/2023,01/12/2023,01/01/2024", "11/30/2023,12/31/2023,1/31/2024", "Qty Nov-23,Qty Dec-23,Qty Jan-24"],
)  # fmt: skip
def test_months_across(months):
    result = read(issues=f"site,item,{months},Total\nN,BOLT,,4,1,5\nS,SEAL,0,-,0,0\nTotal,,0,4,1,5\n")
    assert result.issues("N|BOLT") == [("2023-12-16", 4), ("2024-01-16", 1)]
    assert (result.units["S|SEAL"], result.watched("S|SEAL")) == (0, ("2023-11-01", "2024-01-31"))
    assert result.rejected.is_empty()


@pytest.mark.parametrize(
    "weeks", ["2024-W01,2024-W02", "Wk 1 2024,Wk 2 2024", "2024-01-01,2024-01-08", "07.01.2024,14.01.2024"]
)
def test_weeks_across(weeks):
    result = read(issues=f"item,{weeks}\nBOLT,2,3\n")
    assert (result.units, result.watched("MAIN|BOLT")) == ({"MAIN|BOLT": 5}, ("2024-01-01", "2024-01-14"))


def test_a_workbook_that_is_both_history_and_catalogue():
    rows = [
        [
            "Item Ref no",
            "DESCRIPTION",
            "Lead Time (months)",
            "PRICE (£)",
            *(datetime(2023, month, 1) for month in (1, 2, 3)),
        ]
    ]
    result = read({"usage.xlsx": workbook({"a": [*rows, [1, "GASKET", 4, 1.909, 6, 2, None]]}), "items": None})
    line = result.line("MAIN|1")
    assert [line[name] for name in ("description", "pipeline_days", "unit_price", "units_issued")] == [
        "GASKET",
        121.75,
        1.909,
        8,
    ]
    assert result.watched("MAIN|1") == ("2023-01-01", "2023-02-28")  # March is not filled in yet


@pytest.mark.parametrize(
    "issues",
    [
        "date,item,qty\n2023-01-01,BOLT,31\n2023-02-01,BOLT,28\n2023-03-01,BOLT,31\n",
        "date,item,qty\n2023-01-31,BOLT,31\n2023-02-28,BOLT,28\n2023-03-31,BOLT,31\n",
        "year,month,item,qty\n2023,1,BOLT,31\n2023,2,BOLT,28\n2023,3,BOLT,31\n",
        "item,year,Jan,Feb,Mar\nBOLT,2023,31,28,31\n",
    ],
)
@pytest.mark.parametrize(
    ("as_of", "start", "days"), [(None, None, 90), ("2023-02-10", None, 41), (None, "2023-01-22", 69)]
)
def test_monthly_totals_of_one_a_day_give_one_a_day(issues, as_of, start, days):
    result = read(issues=issues, as_of=as_of, toml=f"demand.history_start = {start}" if start else "")
    assert result.units["MAIN|BOLT"] == pytest.approx(days)
    assert result.history.years[0] * 365.25 == pytest.approx(days)


def test_the_running_month_ends_today():
    first = date.today().replace(day=1)
    months = [first - timedelta(1), first, first + timedelta(31)]
    result = read(issues=f"item,{','.join(f'{month:%Y-%m}' for month in months)}\nBOLT,3,2,0\n")
    assert (result.units, result.staged.as_of, result.faults) == ({"MAIN|BOLT": 5}, date.today(), set())


def test_periods_that_cannot_be_placed():
    assert "need their years" in refusal(issues="item,Jan,Feb\nBOLT,1,2\n")
    assert "too far apart" in refusal(issues="item,Jan 2024,Feb 2024,Mar 2042\nBOLT,1,2,3\n")
    assert "the same period" in refusal(issues="item,Jan 2024,Feb 2024,Feb 2024\nBOLT,1,2,3\n")


@pytest.mark.parametrize(("periods", "last"), [("2022,2023", "2023-12-31"), ("Q1 2022,2022-Q2", "2022-06-30")])
def test_years_and_quarters_across(periods, last):
    result = read(issues=f"Row Labels,{periods},Grand Total\nBOLT,2,3,5\n")
    assert (result.units, result.watched("MAIN|BOLT")) == ({"MAIN|BOLT": 5}, ("2022-01-01", last))


@pytest.mark.parametrize("filler", ["NULL", "0", "-", "4.90001E+11"])
def test_a_filler_is_not_a_transaction_id(filler):
    issues = "transaction_id,date,item,quantity\n" + f"{filler},2024-03-02,BOLT,1\n" * 2
    assert read(issues=issues).units == {"MAIN|BOLT": 2}
