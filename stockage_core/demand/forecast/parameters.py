"""The parameters of the forecast. docs/benchmarks.md gives the measured gains of its terms.

A `Normal` is the prior of a parameter that each run learns from the user's history. The others are fixed.
"""

from typing import NamedTuple


class Normal(NamedTuple):
    mean: float
    sd: float


# The prior from the class fit (prior.py).
LINES_TO_HALF_TRUST = 10.0  # a class or site this small gets half of its own difference from the fleet
PRICE_RIDGE = 3.0  # times those lines, added to the sum of squares of log prices
LEAST_REACH = 1.5  # how far from the median, in logarithms, a line of a tiny fleet may pull the others
DEFAULT_LOG_EXCESS = -1.5  # with no history at all, a lump a year, of 1 + e^this units
DEFAULT_LINES = 0.1  # what those defaults are worth
SITES_TO_HALF_TRUST = 0.5  # the weight of other sites at which half of an item's surprise there counts
INITIAL_LUMPS = 3  # what an initial estimate is worth, within INITIAL_YEARS; it halves in the longer of those
INITIAL_YEARS = (1 / 12, 2.0)

# Lumps a year (rate.py). All but `elsewhere` and `fleet_trend` are logarithms.
HALF_LIFE_YEARS = (4.0, 1.0, 0.2)  # three memories: the long run, the past year, the past months
RATE = {
    "prior_lumps": Normal(0.0, 1.5),  # how many of the line's own lumps the prior is worth
    "prior_level": Normal(0.0, 0.7),
    "silent_level": Normal(-0.5, 1.0),  # added for lines that have never issued
    "elsewhere": Normal(0.8, 0.4),  # the share of the item's difference from its prior that carries across sites
    "elsewhere_lumps": Normal(0.3, 0.7),
    "late_start": Normal(-2.0, 1.5),  # the odds that a line came into use after its history began
    "fleet_trend": Normal(0.0, 0.15),  # the yearly growth, before damping, that a slow line borrows from the fleet
    "steadiness": Normal(3.0, 1.5),  # how many recent lumps a longer memory's rate is worth
}
SILENT_YEARS = 0.25  # after which half of `silent_level` applies
NEWCOMER_LUMPS = 2.0  # the most that the class is worth in judging whether a line started late
OUTLIER_SDS = 3  # a line further than this from its prior begins to be believed
OUTLIER_SCALE = 25.0  # the squared score beyond that at which a prior is left with one lump's worth at most
COUNT_SHAPE = 5.0  # of the negative binomial loss by which RATE is fitted
RATE_VARIANCE = {"few_lumps": Normal(0.0, 0.5), "drift": Normal(-2.7, 1.0)}  # logarithms
LEAST_SHAPE = 0.2  # added to the posterior's, so that the variance of an unused line's rate is finite

# A lump's size (size.py). SIZE_SHAPE has the coefficients of the features of the same names.
SIZE_MEAN = {
    "prior_sizes": Normal(0.4, 0.7),  # the log of how many lumps of unit noise the prior is worth
    "site_noise": Normal(-1.2, 1.0),  # the log weight of other sites at which half of their difference counts
    "elsewhere_sizes": Normal(0.7, 1.0),  # added to `prior_sizes` where the item is well known at other sites
    "few_lumps": Normal(1.0, 0.4),  # a few lumps have mostly missed the large ones
    "only_ones": Normal(0.2, 1.0),
    "recent_size": Normal(0.3, 0.3),
}
SIZE_SHAPE = {
    "spread": Normal(-0.1, 0.5),
    "spread_known": Normal(-0.8, 0.5),
    "spread_own": Normal(1.0, 0.5),
    "spread_class": Normal(0.3, 0.2),
    "spread_small": Normal(3.0, 1.5),  # a mean just over 1 is mostly ones and a few more
    "tail": Normal(-1.4, 1.0),
}
MOST_SIZE_LIFT = 3.0  # times its own mean lump is the most that a line gets, unless its item has more at other sites
FARTHEST_PULL = 5.0  # a line further than this from its prior, in logarithms, is of another kind: in grams, say
UNSEEN_EXCESS = 0.5  # units over 1, shared among a line's lumps and the next: after ones alone, a 2 may yet come
SMALL_EXCESS = 0.25  # a mean lump's excess over one unit that counts as small
SIZE_NOISE = 1.5  # the relative variance of that excess, until a line shows less
SIZE_NOISE_LUMPS = 2  # what that is worth
MEAN_SIZE_VARIANCE = 0.05  # relative, that no number of lumps takes away from an error in the mean
RECENT_SIZE_LUMPS = 3  # what holds each shorter memory's mean lump to the one before
USUAL_SIZE_LUMPS = 12  # how far back a size that keeps coming is looked for
MOST_USUAL_SHARE = 0.9  # of a line's excess over one unit
SIZE_RISKS = (0.3, 0.08, 0.02, 0.005)  # the shape is scored on the sizes exceeded this often

# Seasons (season.py, pooled_seasons.py).
GRID_YEARS = 6  # of history that is read in order
SERIES_LUMPS = (8, 24)  # a line is read in order from the first of these, and that has its full say from the second
SERIES_PACE = 10  # the lumps a year, from its first to its last, that it needs in between
BAND_DAYS = (63, 21)  # the moving averages that part seasons from months, and months from weeks
BAND_CHANCES = (0.9, 0.6, 0.3)
SIGNAL_RATIOS = ((0.1, 0.2), (0.3, 0.3), (1, 0.25), (3, 0.13), (10, 0.07), (50, 0.05))  # each with its chance
SEASON_CHANCE = 0.1  # that a line has a season of its own, until the fleet's share is learned
SEASON_CHANCE_LINES = 20  # what that is worth
FLEET_SEASON_CHANCE = 0.5
GROUP_SEASON_CHANCE = 0.05  # that a class or site has one of its own: most of many would otherwise be given noise
LOADING_SD, MOST_LOADING = 0.5, 3.0
LEAST_YEAR = 0.25  # a year with less than this share of the series' mean is read as if it had that much
LINE_VARIANCE = 0.3  # the relative variance of a month that no number of lumps takes away, in a pooled series
LEAST_SEASON = 0.02  # the standard deviation of indices below which they are ignored
LEAST_POOLED_SEASON = 0.06  # the same for pooled indices, which are shrunk by 1 − (this / their own)²
LEAST_INDEX = 0.05
LEAST_SEEN_INDEX = 0.7  # the least mean index over the life of a busy line that is under a year old

# Yearly events (events.py).
EVENT_RANGE = 3.0  # events are within this factor of the largest lump, and this far above the largest of the others
EVENT_OTHER_ISSUES = 6  # that an event needs to stand out from
EVENT_PARTNERS = 0.8  # the share of large lumps that must return
EVENT_FACTOR = 8.0  # times the mean of the line's other issues
EVENT_SLACK_DAYS = 21  # how far an event may move from one year to the next
EVENTS_A_YEAR = 2
EVENT_YEARS = 4  # that say how large the next one will be

# Gaps (gaps.py).
GAP_LOG_ODDS = 8.0
RESUMING = {"resumes": Normal(-0.5, 1.0), "log_silence": Normal(-0.7, 0.5)}  # log odds, at a quarter's silence
OBSOLETE_YEARS = 1.0  # those odds' chance is scaled by exp(−(silence / this)²)
LEAST_SILENCE_YEARS = 0.02

# Smoothing (smoothing.py, combination.py). Each smoother has a half-life in years, and may have a slope.
SMOOTHERS = ((2.0, False), (0.5, False), (1 / 6, False), (0.06, False), (1.0, True), (1 / 3, True))
DAMPING_YEARS = 0.75
SETTLING_DAYS = 42  # before a smoother's errors count
ERROR_HALF_LIFE_YEARS = (2.0, 0.4)
ERROR_WEIGHTS = (0.6, 0.5)  # of those two memories; over 1, because the weights favour the lucky smoothers
ERROR_WINDOW_DAYS = (7, 91)  # errors are measured over the pipeline time, kept within these
LEAST_WINDOWS = 4  # and short enough for this many to fit in the history
LEAST_LEVEL = 0.25  # the share of a level that a falling slope leaves
SHARPNESS = 0.37  # a smoother's weight is its error to the power −SHARPNESS × the windows measured
LEVEL = {
    "long_memory": Normal(0.0, 0.3),  # a smoother's prior weight is its half-life to this power
    "noise": Normal(-0.7, 0.7),  # the log relative variance of a quarter at which smoothing has half the say
}
VARIANCE = {  # logarithms
    "dispersion": Normal(0.0, 1.5),  # of the fleet's busy lines, over that of random lumps
    "prior_windows": Normal(1.0, 0.7),  # what that is worth beside a line's own errors
    "scale": Normal(0.0, 0.1),
    "surge": Normal(0.0, 0.3),
}
OWN_VARIANCE_NOISE = (1.0, 0.2)  # at which a line's own errors have half the say in raising, and lowering, its variance
PRIOR_RATE_VARIANCE = 0.6  # the share of the lump model's rate variance that is in that prior
CHANCE_SHARE = 0.7  # at least this much of a busy line's variance is chance, and not error in its rate
SURGE_VARIANCE = {"error": 0.3, "drift": 1.5, "least": 0.003}

# From a forecast to levels (horizon.py).
LEVEL_LIFE_DAYS = 126  # levels may stand this long in an ERP, and errors are measured that far ahead too
LOOK_AHEAD_DAYS = 28  # R covers the busiest pipeline time that begins within this
RISE_DAYS = 182  # a seasonal rise beyond that and within this is a risk to levels that are left standing
RISE_SD = {"rate": 0.3, "surge": 0.6}  # for each unit of that rise, which counts up to 1
FALLING = 0.8  # Q is capped where the order cycle's rate is below this share of the pipeline time's
MOST_RATE_VARIANCE = 3.0

# Rolling origins (rolling_origin.py).
ORIGINS = 5
HORIZON_DAYS, HORIZON_SHARE = 182, 1 / 3  # each looks ahead this far, and no more than this share of the history
LOOK_BACK_DAYS, LOOK_BACK_SHARE = 913, 0.75  # they span this, and the earliest is no further back than this share
SAMPLED_LUMPS = 6  # of those that followed, on which the shape of sizes is scored
MOST_PULL = {"size": 20.0, "rate_variance": 100.0, "resuming": 2.0}  # of one ratio of what came to what was forecast
MOST_LEVEL_SDS = 5.0  # the same for the level
CENSORED_SDS = 0.3  # a total below its forecast plus this counts only as being there
OUTLIER_DENSITY = 1e-3  # added to each likelihood, so that no one outlier decides
MOST_SCORED_VARIANCE = 2.0  # relative: noisier windows say nothing of VARIANCE
LEAST_VARIANCE = 0.003  # relative, that any window is taken to have
SAMPLED_LINES = {"issuing": 5000, "silent": 1500, "busy": 1000}
BUSY_TRIAL_WEIGHT = 0.15  # of each window: lines share shocks, so their errors are worth less than their number
RELEARN_DAYS = 28  # parameters stand this long (model.py), unless
RELEARN_CHANGE = 0.1  # the number of lines or of issues has changed by this share
