"""Backtest every method on made-up histories whose rates hold steady or drift.

    python benchmarks/drift.py [--set section.key=value]

Each history is four years of Poisson issues of geometric size, which is not the family that `optimal` fits.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

WEEKS, FIRST_DAY = 208, 18_262


class Fleet(NamedTuple):
    items: int
    sites: int
    issues_per_year: float  # the median line's
    drift: float  # standard deviation of the logarithm of a rate, which forgets its past in a year and a half
    life_years: float = np.inf  # where finite, a quarter of the items start late and the rest die at this mean age


FLEETS = {
    "steady": Fleet(3000, 1, 4, 0.0),
    "drifting": Fleet(3000, 1, 3, 0.7, life_years=10),
    "fast": Fleet(800, 1, 50, 0.4),
    "ten sites": Fleet(400, 10, 1, 0.5),
}


def write(fleet: Fleet, folder: Path) -> None:
    random, count = np.random.default_rng(1962), fleet.items
    keep, wander = np.exp(-1 / 78), random.normal(0, fleet.drift, (WEEKS, count))
    for week in range(1, WEEKS):
        wander[week] = keep * wander[week - 1] + np.sqrt(1 - keep**2) * wander[week]
    rate = fleet.issues_per_year * np.exp(wander + random.normal(0, 1.2, count))
    if np.isfinite(fleet.life_years):
        years, late = np.arange(WEEKS)[:, None] / 52, random.random(count) < 0.25
        rate *= np.where(late, years > random.uniform(0, 4, count), years < random.exponential(fleet.life_years, count))
    counts = random.poisson(rate[:, :, None] * random.lognormal(0, 0.5, (count, fleet.sites)) / 52)
    week, item, site = np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)
    price = random.lognormal(2, 1.6, count).round(2) + 0.01
    size = 1 + np.minimum(random.lognormal(0.7, 1.2, count) / price**0.4, 100)
    names = pl.Series("item", [f"P{number:05}" for number in range(count)])
    items = {"item": names, "unit_price": price, "pipeline_days": random.choice([7, 14, 30, 60, 120], count)}
    pl.DataFrame(items).write_parquet(folder / "items.parquet")
    issues = {
        "date": pl.Series(FIRST_DAY + 7 * week + random.integers(0, 7, len(week)), dtype=pl.Int32).cast(pl.Date),
        "site": pl.Series(site).cast(pl.String),
        "item": names.gather(item),
        "quantity": random.geometric(1 / size[item]),
    }
    pl.DataFrame(issues).write_parquet(folder / "issues.parquet")


def backtest(fleet: Fleet, options: list[str]) -> dict[str, float]:
    """Each policy's yearly cost over that of `optimal`, and the fill rates that `optimal` promised and delivered."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, out = Path(scratch) / "in", Path(scratch) / "out"
        folder.mkdir()
        write(fleet, folder)
        command = ["stockage", "backtest", str(folder), "--out", str(out), "--every", "6", *options]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        summary = pl.read_csv(out / "backtest" / "summary.csv")
    optimal = summary.row(by_predicate=pl.col("policy") == "optimal", named=True)
    costs = dict(zip(summary["policy"], summary["annual_cost"] / optimal["annual_cost"], strict=True))
    return costs | {"promised": optimal["promised_fill_rate"], "delivered": optimal["fill_rate"]}


if __name__ == "__main__":
    rows = [{"history": name, **backtest(fleet, sys.argv[1:])} for name, fleet in FLEETS.items()]
    print(pl.DataFrame(rows).write_csv(float_precision=3), end="")
