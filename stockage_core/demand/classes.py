"""What each property class says about its lines: how often they are drawn, and how lumpy their demand is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from stockage_core.arrays import Flags, Floats, Ints
from stockage_core.demand.families import NEGATIVE_BINOMIAL
from stockage_core.demand.model_selection import SELECTION, compare_families
from stockage_core.demand.months import Experience, experience
from stockage_core.history import History

BUSY_ISSUES = 5  # make a line one of its class's busier lines
ENOUGH_LINES = 5  # let a class stand on its own
MONTHS_TO_COMPARE = 6
MEMORANDUM_VMR = 4.0  # assumed where no issues tell of another
_OUTLIER = 10.0  # times the class's median is the most that one line's ratio, or its weight, counts for
_LINES_TO_COMPARE = (6000, 200)  # at most, over all classes and in one; this bounds the time taken
_PRIOR_ISSUES = (0.1, 1.0)  # the least and the most that a class's rate is worth to one line
_LONGEST_PRIOR_YEARS = 5.0

CLASS_FITS = pl.Schema(
    {
        "property_class": pl.String(),
        "vmr": pl.Float64(),
        "vmr_low": pl.Float64(),  # a 95% interval; null where too few lines were busy
        "vmr_high": pl.Float64(),
        "borrowed": pl.Boolean(),  # too few busy lines: the ratio and distribution are those of all classes together
        "busy_lines": pl.Int64(),
        "issues_per_year": pl.Float64(),  # of an average line
        "issue_size": pl.Float64(),  # of the median line
        "prior_years": pl.Float64(),  # how much of a line's own history `issues_per_year` is worth
        "variance_power": pl.Float64(),  # across busy lines, variance grows as the mean to this power
        "variance_power_error": pl.Float64(),
        **SELECTION,
    }
)
_PARAMETERS = [
    "distribution",
    "negative_binomial_vmr",
    "geometric_poisson_batch",
    "hurdle_active_share",
    "hurdle_size_spread",
]


@dataclass(frozen=True)
class _Members:
    """Lines by group. Each line is there twice: in its class, and in the last group, which is of all lines together."""

    groups: int
    group: Ints
    row: Ints
    own: Experience

    def only(self, kept: Flags) -> _Members:
        return _Members(self.groups, self.group[kept], self.row[kept], self.own.take(kept))

    @property
    def count(self) -> Ints:
        return np.bincount(self.group, minlength=self.groups)

    def total(self, figure: Floats | Ints) -> Floats:
        return np.bincount(self.group, figure, self.groups).astype(np.float64)

    def median(self, figure: Floats) -> Floats:
        """NaN for a group with no line."""
        order = np.argsort(figure)
        ranked, count = np.append(figure[order[np.argsort(self.group[order], kind="stable")]], np.nan), self.count
        lower, upper = (np.where(count > 0, count.cumsum() - count + (count - odd) // 2, -1) for odd in (1, 0))
        return np.asarray((ranked[lower] + ranked[upper]) / 2)


def fit_classes(
    lines: pl.DataFrame, history: History, property_classes: list[str], families: bool = True
) -> pl.DataFrame:
    """One CLASS_FITS row for each class named, in that order. A class that borrows has no evidence of its own.

    Without `families`, the distributions are not compared, and the SELECTION columns are left out.
    """
    own, whole = experience(history), len(property_classes)
    code = lines["property_class"].cast(pl.Enum(property_classes), strict=False).to_physical().cast(pl.Int32)
    group = code.fill_null(-1).to_numpy()
    named, every = np.flatnonzero((own.years > 0) & (group >= 0)), np.flatnonzero(own.years > 0)
    rows = np.concatenate([named, every])
    groups = np.concatenate([group[named], np.full(len(every), whole)]).astype(np.min_scalar_type(whole))
    watched = _Members(whole + 1, groups, rows, own.take(rows))
    busy = watched.only(watched.own.issues >= BUSY_ISSUES)
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = _rate_priors(watched) | _ratios(busy, own) | _variance_powers(busy)
    counts = {"busy_lines": busy.count, "borrowed": busy.count < ENOUGH_LINES}
    fits = pl.DataFrame({"property_class": [*property_classes, ""], **counts, **figures}, nan_to_null=True)
    if families:
        fits = fits.hstack(_selections(busy, lines, history)).select(CLASS_FITS.names()).cast(CLASS_FITS)
    return fits.head(whole)


def _borrowed(figure: Floats, own: Flags, otherwise: float = np.nan) -> Floats:
    """What a class cannot say for itself is that of all classes together; `otherwise` where they cannot say either."""
    return np.where(own, figure, otherwise if np.isnan(figure[-1]) else figure[-1])


def _rate_priors(lines: _Members) -> dict[str, Floats]:
    """The gamma distribution of issue rates across a group's lines, by Bühlmann and Straub's moments."""
    issues, years, count = lines.total(lines.own.issues), lines.total(lines.own.years), lines.count
    rate = issues / years
    beyond_chance = lines.total(lines.own.issues**2 / lines.own.years) - issues * rate - (count - 1) * rate
    variance = beyond_chance / (years - lines.total(lines.own.years**2) / years)
    worth = np.where(variance > 0, rate**2 / variance, np.inf).clip(*_PRIOR_ISSUES)
    # One issue at the rate of all classes keeps a class that has had none above zero.
    steadied, issued = (issues + 1) / (years + 1 / rate[-1]), lines.only(lines.own.issues > 0)
    prior_years, enough = np.minimum(worth / steadied, _LONGEST_PRIOR_YEARS), count >= ENOUGH_LINES
    return {
        "issues_per_year": _borrowed(steadied, enough, 0.0),
        "issue_size": _borrowed(issued.median(issued.own.units / issued.own.issues), issued.count > 0, 1.0),
        "prior_years": _borrowed(prior_years, enough, _LONGEST_PRIOR_YEARS),
    }


def _ratios(busy: _Members, every_line: Experience) -> dict[str, Floats]:
    """Summed variance over summed mean, with Student's interval on its logarithm from the scatter between lines.

    A fleet with too few busy lines to fit anything gets the median of whatever lines had an issue.
    """
    ratios, weights = (
        np.minimum(figure, _OUTLIER * np.maximum(busy.median(figure), floor)[busy.group])
        for figure, floor in ((busy.own.vmr, 1.0), (busy.own.units / busy.own.years, 0.0))
    )
    enough, variance = busy.count >= ENOUGH_LINES, busy.total(weights * ratios)
    vmr = np.where(enough, variance / busy.total(weights), np.nan)
    error = np.nan_to_num(np.sqrt(busy.total((weights * (ratios - vmr[busy.group])) ** 2)) / variance)
    freedom = np.maximum(busy.count - 1.0, 1)
    reach = np.exp(special.stdtrit(freedom, 0.975) * np.sqrt(1 + 1 / freedom) * error)
    seen = every_line.vmr[(every_line.issues > 0) & (every_line.years > 0)]
    rough = max(float(np.median(seen)), 1.0) if len(seen) else MEMORANDUM_VMR
    return {
        "vmr": _borrowed(np.maximum(vmr, 1), enough, rough),
        "vmr_low": _borrowed(np.maximum(vmr / reach, 1), enough),
        "vmr_high": _borrowed(np.maximum(vmr * reach, 1), enough),
    }


def _variance_powers(busy: _Members) -> dict[str, Floats]:
    """The least-squares slope of ln(variance) on ln(mean), which is 1 plus that of ln(ratio)."""
    lines = busy.only(busy.own.vmr > 1e-6)
    logs, count = np.log([lines.own.units / lines.own.years, lines.own.vmr]), lines.count
    mean, ratio = (log - (lines.total(log) / count)[lines.group] for log in logs)
    means, both = lines.total(mean**2), lines.total(mean * ratio)
    slope = np.where((count >= ENOUGH_LINES) & (means > 1e-6), both / means, np.nan)
    unexplained = np.maximum(lines.total(ratio**2) - slope * both, 0) / (count - 2)
    return {"variance_power": 1 + slope, "variance_power_error": np.sqrt(unexplained / means)}


def _selections(busy: _Members, lines: pl.DataFrame, history: History) -> pl.DataFrame:
    """The families compared on some of each group's busy lines, picked by their items' hashes and so at random."""
    # Only the first and the last month can be part months, so a third month with an issue is a whole one.
    fit = busy.only((busy.own.whole_months >= MONTHS_TO_COMPARE) & (busy.own.active_months >= 3))
    count, (in_all, in_one) = fit.count, _LINES_TO_COMPARE
    compared = count >= ENOUGH_LINES
    if not compared.any():
        found = pl.select(pl.repeat(None, busy.groups, dtype=kind).alias(name) for name, kind in SELECTION.items())
    else:
        quota = compared * min(max(in_all // compared.sum(), ENOUGH_LINES), in_one)
        quota[-1] = in_one
        order = np.lexsort((fit.row, lines["item_hash"].fill_null(0).to_numpy()[fit.row], fit.group))
        order = order[np.arange(len(order)) - np.repeat(count.cumsum() - count, count) < np.repeat(quota, count)]
        place, months = compared.cumsum() - 1, (fit.own.first_month[order], fit.own.whole_months[order])
        found = compare_families(history.take(fit.row[order]), *months, place[fit.group[order]])
        found = found.select(pl.all().gather(pl.Series(place).set(pl.Series(~compared), None)))
        found = found.with_columns(pl.col(name).fill_null(pl.col(name).last()) for name in _PARAMETERS)
    return found.with_columns(
        pl.col("distribution").fill_null(NEGATIVE_BINOMIAL.name), pl.col("lines_compared").fill_null(0)
    )
