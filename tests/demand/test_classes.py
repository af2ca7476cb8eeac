"""Class fits recover what was simulated, and survive what users bring."""

import numpy as np
import polars as pl
import pytest
from demand.made_up import draw, from_months, history_of, lines_of
from scipy import optimize, stats

from stockage_core.demand.classes import CLASS_FITS, fit_classes
from stockage_core.demand.families import FAMILIES
from stockage_core.demand.rates import estimate_rates
from stockage_core.history import History


def fitted(family, classes, lines, months=36, vmr=4.0):
    names = [f"c{number}" for number in range(classes)]
    demand = draw(family, np.random.default_rng(1958), classes * lines, months, vmr)
    return fit_classes(lines_of(np.repeat(names, lines)), from_months(demand), names)


def one_class(demand):
    return fit_classes(lines_of(["a"] * len(demand)), from_months(demand), ["a"]).row(0, named=True)


@pytest.mark.parametrize("family", [family.name for family in FAMILIES])
def test_the_true_family_is_chosen_and_passes_the_test_of_fit(family):
    fits = fitted(family, classes=40, lines=100)
    assert (fits["distribution"] == family).mean() >= 0.95
    assert (fits["fit_p_value"] < 0.05).mean() <= 0.15
    assert fits["misfit"].max() < 0.07


@pytest.mark.parametrize(
    ("family", "vmr"), [("poisson", 1), ("negative_binomial", 2), ("negative_binomial", 10), ("geometric_poisson", 4)]
)
def test_the_true_ratio_is_recovered_and_lies_in_its_interval(family, vmr):
    fits = fitted(family, classes=100, lines=50, vmr=vmr)
    assert fits["vmr"].mean() == pytest.approx(vmr, rel=0.04)
    assert 0.88 <= ((fits["vmr_low"] <= vmr) & (vmr <= fits["vmr_high"])).mean() < 1


def test_shared_parameters_are_recovered():
    assert fitted("geometric_poisson", 1, 200, 96)["geometric_poisson_batch"][0] == pytest.approx(2.5, rel=0.04)
    assert fitted("hurdle", 1, 200, 96)["hurdle_size_spread"][0] == pytest.approx(0.25, rel=0.12)


def test_the_search_finds_the_greatest_likelihood():
    demand = draw("negative_binomial", np.random.default_rng(3), 20, 60)
    mean = demand.mean(1, keepdims=True)
    best = optimize.minimize_scalar(
        lambda vmr: -stats.nbinom.logpmf(demand, mean / (vmr - 1), 1 / vmr).sum(), bounds=(1.1, 20)
    )
    assert one_class(demand)["negative_binomial_vmr"] == pytest.approx(best.x, rel=1e-3)


def test_demand_that_no_family_describes_fails_the_test_of_fit():
    ones_and_forties = np.random.default_rng(0).choice([0, 1, 40], (50, 36))
    fit = one_class(ones_and_forties)
    assert fit["fit_p_value"] < 1e-6
    assert fit["misfit"] > 0.2


def test_observed_months_are_the_histogram_and_fitted_months_add_up():
    demand = draw("negative_binomial", np.random.default_rng(4), 20, 60)
    fit = one_class(demand)
    assert fit["observed_months"] == np.histogram(demand, [*fit["bin_from"], np.inf])[0].tolist()
    assert [sum(fit[f"{family.name}_months"]) for family in FAMILIES] == pytest.approx([demand.size] * 4)


def test_variance_grows_as_the_mean_for_single_units_and_as_its_square_for_scaled_lumps():
    rng = np.random.default_rng(5)
    assert one_class(draw("poisson", rng, 200, 60))["variance_power"] == pytest.approx(1, abs=0.05)
    lumps = rng.poisson(2, (200, 60)) * rng.integers(1, 100, (200, 1))
    assert one_class(lumps)["variance_power"] == pytest.approx(2, abs=0.05)


def test_the_rate_prior_is_the_gamma_that_the_rates_came_from():
    rng = np.random.default_rng(6)
    line = np.repeat(np.arange(20_000), rng.poisson(4 * rng.gamma(0.5, 3 / 0.5, 20_000)))
    history = History.from_issues(line, rng.integers(0, 1461, len(line)), np.full(len(line), 2), np.zeros(20_000), 1460)
    fit = fit_classes(lines_of(["a"] * 20_000), history, ["a"])
    assert fit.select("issues_per_year", "prior_years", "issue_size").row(0) == pytest.approx((3, 0.5 / 3, 2), rel=0.05)


def test_one_wild_line_does_not_set_its_class():
    demand = draw("negative_binomial", np.random.default_rng(7), 200, 36)
    demand[0, 5] = 1_000_000
    assert one_class(demand)["vmr"] < 7


def test_a_thin_class_and_an_absent_one_borrow_from_the_whole():
    rng = np.random.default_rng(8)
    demand = np.vstack([draw("negative_binomial", rng, 150, 36), draw("poisson", rng, 2, 36)])
    fits = fit_classes(lines_of(["big"] * 150 + ["thin"] * 2), from_months(demand), ["thin", "absent", "big"])
    assert fits["property_class"].to_list() == ["thin", "absent", "big"]
    assert fits["borrowed"].to_list() == [True, True, False]
    assert fits["distribution"].to_list() == ["negative_binomial"] * 3
    assert fits["vmr"].to_list() == pytest.approx([4] * 3, rel=0.1)
    assert fits["misfit"].is_null().to_list() == [True, True, False]


def test_the_fit_is_the_same_to_the_last_digit_every_time():
    assert fitted("hurdle", 3, 4000, 12).equals(fitted("hurdle", 3, 4000, 12))


LUMPY = draw("negative_binomial", np.random.default_rng(10), 12, 24)
AWKWARD = {
    "no lines": history_of([], "2024-01-01", "2024-12-31"),
    "no issues": history_of([[]] * 12, "2024-01-01", "2024-12-31"),
    "not watched": history_of([[]] * 12, "2025-06-01", "2024-12-31"),
    "one day": history_of([[("2024-03-05", 2)] * 6] * 12, "2024-03-05", "2024-03-05"),
    "fractions": from_months(LUMPY * 0.013),
    "huge": from_months(LUMPY * 1e11),
    "constant": from_months(np.full((12, 24), 7)),
}


@pytest.mark.parametrize("history", AWKWARD.values(), ids=AWKWARD)
def test_awkward_histories_give_finite_figures(history):
    lines = lines_of(["a"] * len(history))
    fits = fit_classes(lines, history, ["a", "b"])
    assert fits.schema == CLASS_FITS
    assert fits.select(pl.col(pl.Float64).is_finite().all()).to_numpy().all()
    assert fits.select("vmr", "issues_per_year", "issue_size", "prior_years", "distribution").drop_nulls().height == 2
    rates = estimate_rates(lines, history, fits)
    assert np.isfinite(rates.to_numpy()).all()
    assert (rates["vmr"] >= 1).all()


def test_no_classes():
    history = AWKWARD["no lines"]
    assert estimate_rates(lines_of([]), history, fit_classes(lines_of([]), history, [])).is_empty()
