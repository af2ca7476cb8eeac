"""A line's rate and ratio, against hand calculations and simulation."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from demand.made_up import day, from_months, history_of, lines_of

from stockage_core.demand.months import experience
from stockage_core.demand.rates import estimate_rates
from stockage_core.history import History

CLASS = pl.DataFrame(
    {"property_class": ["a"], "vmr": 4.0, "issues_per_year": 2.0, "issue_size": 3.0, "prior_years": 0.5}
)
FOUR_YEARS = "2020-01-01", "2023-12-31"


def estimate(history, **columns):
    return estimate_rates(lines_of(["a"] * len(history), **columns), history, CLASS).row(0, named=True)


def every_day(as_of, units=1):
    first = date(2022, 1, 17)
    days = range((date.fromisoformat(as_of) - first).days + 1)
    return history_of([[(str(first + timedelta(n)), units) for n in days]], str(first), as_of)


def random_history(rng, lines, start, as_of, issues_per_year):
    line = np.repeat(np.arange(lines), rng.poisson(issues_per_year * (as_of + 1 - start) / 365.25, lines))
    days, sizes = rng.integers(start, as_of + 1, len(line)), rng.geometric(0.4, len(line))
    return History.from_issues(line, days, sizes, np.full(lines, start), as_of)


def test_no_issue_gives_the_gamma_poisson_posterior():
    found = estimate(history_of([[]], *FOUR_YEARS))
    assert found == pytest.approx({"annual_demand": 3 * (2 * 0.5) / (0.5 + 4), "vmr": 4, "class_weight": 0.5 / 4.5})


def test_one_issue_keeps_its_own_size():
    found = estimate(history_of([[("2021-06-15", 40)]], *FOUR_YEARS))
    weight = 0.5 / (0.5 + 4 * (1 + 1 / 16))
    assert found["annual_demand"] == pytest.approx(weight * 2 * 40 + (1 - weight) * 10)
    assert found["vmr"] == pytest.approx(4**0.8 * 40**0.2, rel=0.01)


def test_a_line_watched_for_no_time_is_its_class():
    found = estimate(history_of([[]], "2024-06-01", "2023-12-31"))
    assert found == pytest.approx({"annual_demand": 6, "vmr": 4, "class_weight": 1})


def test_real_history_gives_the_lines_own_mean_and_variance_with_empty_months_counted():
    demand = np.array([[0, 30, 0, 5, 12, 9] * 8])
    found = estimate(from_months(demand))
    assert found["annual_demand"] == pytest.approx(demand.mean() * 12, rel=0.005)
    assert found["vmr"] == pytest.approx(demand.var(ddof=1) / demand.mean(), rel=0.01)
    assert found["class_weight"] < 0.005


@pytest.mark.parametrize("as_of", ["2023-02-28", "2023-03-01", "2023-03-02", "2023-03-16", "2023-03-31"])
def test_the_day_of_the_month_bends_neither_rate_nor_variance(as_of):
    found = estimate(every_day(as_of, units=1000))
    assert found["annual_demand"] == pytest.approx(365_250, rel=1e-3)
    assert found["vmr"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("as_of", ["2023-12-01", "2023-12-14", "2023-12-31"])
def test_monthly_totals_dated_on_the_first_stand_for_whole_months(as_of):
    own = experience(history_of([[(f"2023-{month:02}-01", 500) for month in range(1, 13)]], "2023-01-01", as_of))
    assert (own.years[0], own.vmr[0], own.whole_months[0]) == (1, 0, 12)


@pytest.mark.parametrize("as_of", ["2023-12-31", "2024-01-20"])
def test_monthly_totals_dated_on_the_last_stand_for_whole_months(as_of):
    ends = [str(date(2023 + month // 12, month % 12 + 1, 1) - timedelta(1)) for month in range(1, 13)]
    own = experience(history_of([[(end, 500) for end in ends]], ends[0], as_of))
    assert (own.years[0], own.vmr[0], own.whole_months[0]) == (1, 0, 12)


def test_the_newest_issue_counts():
    earlier = [("2023-03-10", 2), ("2023-07-21", 2), ("2023-09-02", 2)]
    without, with_it = (
        estimate(history_of([issues], "2023-01-05", "2024-01-02"))
        for issues in (earlier, [*earlier, ("2024-01-02", 90)])
    )
    assert with_it["annual_demand"] > 10 * without["annual_demand"]
    assert with_it["vmr"] > 5 * without["vmr"]


@pytest.mark.parametrize(("start", "as_of"), [("2023-01-29", "2023-06-02"), ("2023-01-10", "2023-02-20")])
def test_the_ratio_is_unbiased_with_part_months_and_with_weeks_of_history(start, as_of):
    own = experience(random_history(np.random.default_rng(1), 4000, day(start), day(as_of), 400))
    assert own.vmr.mean() == pytest.approx(2 / 0.4 - 1, rel=0.04)  # E[q²] / E[q] for geometric sizes


def test_given_figures_are_used_as_given():
    history = every_day("2023-01-01")
    assert estimate(history, given_annual_demand=[84.0], given_vmr=[7.5], initial_demand=[9.0]) == {
        "annual_demand": 84,
        "vmr": 7.5,
        "class_weight": 0,
    }
    assert estimate(history, given_annual_demand=[0.0])["annual_demand"] == 0


@pytest.mark.parametrize("initial", [0.0, 0.2, 5000.0])
def test_experience_overtakes_an_initial_estimate(initial):
    histories = history_of([[]], "2022-01-18", "2022-01-17"), every_day("2022-01-20"), every_day("2023-01-17")
    at_first, soon, later = (estimate(history, initial_demand=[initial])["annual_demand"] for history in histories)
    assert at_first == initial
    assert abs(soon - initial) < 0.1 * abs(365 - initial)
    assert later == pytest.approx(365.25, rel=0.002)


def test_a_lines_result_does_not_depend_on_the_others():
    rng = np.random.default_rng(2)
    history = History.concat([random_history(rng, 30, start, 20_000, 6) for start in (17_003, 19_500, 19_990)])
    lines = lines_of(["a"] * 90)
    together = estimate_rates(lines, history, CLASS)
    alone = [estimate_rates(lines[[row]], history.take(np.array([row])), CLASS) for row in range(90)]
    assert pl.concat(alone).equals(together)
