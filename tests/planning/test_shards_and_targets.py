import numpy as np
import polars as pl
import pytest
from office import day

import stockage_core
from stockage_core import RefusedError
from stockage_core.bundled import bundled
from stockage_core.demand import sample
from stockage_core.history import History
from stockage_core.pipeline import stages
from stockage_core.planning.fleet import Fleet, draw
from stockage_core.planning.runner import InProcess
from stockage_core.planning.targets import sample as priority
from stockage_core.planning.targets.search import search
from stockage_core.store import pieces

SAMPLE = bundled("data") / "sample"


def night(out, offset, *overrides):
    result = stockage_core.run(SAMPLE, out, as_of=day(offset), overrides=overrides)
    return result.manifest, pl.read_parquet(result.path / "levels.parquet")


def value(levels):
    return (levels["unit_price"] * levels["stock_control_level"]).sum()


def fill(levels):
    return 1 - levels["expected_short_per_year"].sum() / levels["annual_demand"].sum()


def test_the_number_of_shards_changes_nothing(tmp_path, monkeypatch, sample_out):
    monkeypatch.setattr(sample, "_WHOLE_SAMPLE", 300)
    monkeypatch.setattr(sample, "_LEAST_PER_CLASS", 20)
    monkeypatch.setattr(pieces, "ROWS_AT_ONCE", 300)
    budget = f"policy.budget={0.9 * value(pl.read_parquet(sample_out / 'latest/levels.parquet'))}"
    for count in (1, 3):
        night(tmp_path / str(count), -9, f"scale.shards={count}", budget)
        night(tmp_path / str(count), 0, f"scale.shards={count}", budget)
    for table in ("levels", "basis", "orders", "exceptions", "history"):
        one, three = (pl.read_parquet(tmp_path / count / f"latest/{table}.parquet") for count in "13")
        assert one.equals(three.select(one.columns)) and one.width == three.width, table


@pytest.mark.parametrize("target", ["policy.fill_rate=0.95", "policy.budget=120000"])
def test_a_large_fleets_target_is_found_on_a_sample_and_met_by_the_whole(tmp_path, monkeypatch, target):
    monkeypatch.setattr(priority, "LARGE_FLEET", 500)
    monkeypatch.setattr(priority, "SAMPLED_LINES", 400)
    passes, write = [], stages.write_shard
    monkeypatch.setattr(stages, "write_shard", lambda run, plan, shard: passes.append(shard) or write(run, plan, shard))
    manifest, levels = night(tmp_path, 0, target, "scale.shards=2")
    assert manifest["targets"]["stock_control_value"] == pytest.approx(value(levels))
    assert (
        0.95 <= fill(levels.filter(role="base")) <= 0.955 if "fill" in target else 117_600 <= value(levels) <= 120_000
    )
    assert passes.count(0) <= 3


def test_a_priority_sample_is_unbiased_and_the_same_from_any_shards(monkeypatch):
    monkeypatch.setattr(priority, "SAMPLED_LINES", 2000)
    random, count = np.random.default_rng(0), 20_000
    figures = {"units_issued": random.lognormal(2, 2, count), "unit_price": random.lognormal(1, 1, count)}
    lines = pl.DataFrame(
        figures | {"item": np.arange(count).astype(str), "item_hash": random.integers(2**32, size=count)}
    )
    lines, history = lines.with_columns(site=0), History.from_issues(*np.zeros((3, 0), int), np.zeros(count), 0)

    def drawn(shards):
        fleet = Fleet(shards, lambda n: (lines[n::shards], history.take(np.arange(n, count, shards))))
        return draw(fleet, priority.by_priority(count), InProcess(), "targets")[0]

    weight = priority.weights(chosen := drawn(3))
    assert chosen.equals(drawn(1)) and len(chosen) == 2000
    assert (chosen["units_issued"] * weight).sum() == pytest.approx(lines["units_issued"].sum(), rel=0.03)


def test_more_shards_than_items(office):
    office.steady("A")
    office.night(0, "scale.shards=4")
    office.night(1, "scale.shards=3")
    assert (office.table("levels").height, office.triggers()) == (1, {})


def test_a_budget_is_met_and_holds_steady(tmp_path, sample_out):
    free = pl.read_parquet(sample_out / "latest/levels.parquet")
    budget = 0.7 * value(free)
    first, levels = night(tmp_path, -1, f"policy.budget={budget}")
    assert 0.98 * budget <= value(levels) <= budget
    second, levels = night(tmp_path, 0, f"policy.budget={budget}")
    assert 0.98 * budget <= value(levels) <= budget
    assert second["targets"]["capital_charge"] == first["targets"]["capital_charge"] > 0
    assert second["summary"]["changed"] < 0.02 * levels.height
    lifted, levels = night(tmp_path, 0, "policy.budget=1e9")
    assert lifted["targets"]["capital_charge"] == 0
    # A depot keeps its share of the stock where another would save little.
    assert value(levels) == pytest.approx(value(free), rel=0.04)
    assert levels["annual_cost"].sum() == pytest.approx(free["annual_cost"].sum(), rel=0.01)


@pytest.mark.parametrize("budget", [1100, 1530, 2222])
def test_identical_lines_still_use_the_budget(office, budget):
    for number in range(100):
        office.item(f"P{number}", annual_demand=2, vmr=1, unit_price=10)
        office.shelve(f"P{number}", 9)
    office.night(0, f"policy.budget={budget}", "policy.method=exact")
    assert 0.98 * budget <= value(office.table("levels")) <= budget


def test_fill_rates_by_site_and_class_are_met_and_hold_steady(tmp_path):
    targets = ["policy.fill_rate=0.95", "site.EAST.fill_rate=0.99", "class.4820.fill_rate=0.8"]
    first, _ = night(tmp_path, -1, *targets)
    second, levels = night(tmp_path, 0, *targets)
    bases = levels.filter(role="base")
    others = bases.filter(pl.col("property_class") != "4820")
    assert 0.80 <= fill(bases.filter(property_class="4820")) < 0.82
    assert 0.99 <= fill(others.filter(site="EAST")) < 0.9915
    assert 0.95 <= fill(others.filter(pl.col("site") != "EAST")) < 0.956
    costs = [run["targets"]["fill_rates"]["policy"]["shortage_cost"] for run in (first, second)]
    assert costs[1] == pytest.approx(costs[0], rel=0.1)
    assert second["summary"]["changed"] < 0.1 * levels.height


@pytest.mark.parametrize(
    ("targets", "words"),
    [
        (["policy.budget=10"], "smallest levels allowed are worth 15"),
        (["policy.fill_rate=0.9999"], r"cannot be reached; the most is \d+\.\d+%"),
        (["policy.fill_rate=0.66", "policy.budget=60"], r"need \d+, and a budget of 60 gives \d+\.\d+%"),
    ],
)
def test_an_impossible_target_says_what_can_be_had(office, targets, words):
    office.steady("A")
    office.steady("B")
    office.steady("CAPPED", max_level=6)
    with pytest.raises(RefusedError, match=words):
        office.night(0, *targets)


def test_the_search_finds_each_band_or_says_where_it_is_missed():
    trials = []

    def figures(points):
        trials.append(points)
        smooth, jumping, *_ = points
        return [100 / (1 + smooth), 100 if jumping < 3 else 1, 100, 0]

    above, below = search(figures, [1.0] * 4, (0.0, 20.0), [(9.9, 10.0)] * 4, slope=-1)
    assert 9 <= above[0] == below[0] <= 100 / 9.9 - 1
    assert 2.99 < above[1] < 3 <= below[1] < 3.01
    assert (list(above[2:]), list(below[2:])) == ([20, 0], [20, 0])
    assert len(trials) < 20


def test_a_search_on_a_power_law_needs_three_trials():
    tried = []

    def figures_at(points):
        tried.append(points[0])
        return [np.exp(-1.1 * points[0])]

    point = search(figures_at, [0.0], (-20.0, 20.0), [(0.0995, 0.1005)], slope=-0.8)[1][0]
    assert (point, len(tried)) == (pytest.approx(np.log(10) / 1.1), 3)
