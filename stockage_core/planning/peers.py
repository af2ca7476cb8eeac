"""Where a base may be stocked for what its peers use, their use supports its level, and bounds it."""

from __future__ import annotations

import dataframely as dy
import polars as pl

from stockage_core.arrays import Ints
from stockage_core.planning.support import long_silent
from stockage_core.planning.tonight import Tonight
from stockage_core.tables.planning import LineTerms, Support
from stockage_core.tables.rows import flags, splice

_MOST_MULTIPLE = 10  # of all that its peers have used
# A line that exists only because other bases use the item.
FOR_PEERS = (pl.col("implied") & (pl.col("role") == "base") & pl.col("optional")).fill_null(False)


def with_peers(support: dy.DataFrame[Support], lines: pl.DataFrame, supplier: Ints) -> dy.DataFrame[Support]:
    peers = flags(lines, pl.col("optional") & (pl.col("role") == "base")) & (supplier >= 0)
    if not peers.any():
        return support
    theirs = {
        "support_issues": pl.sum("support_issues"),
        "support_units": pl.sum("support_units"),
        "support_lines": pl.len(),
        "support_from_day": pl.min("support_from_day"),
        "support_last_day": pl.max("support_last_day"),
    }
    own = support.with_columns(supplier=supplier).filter(peers)
    shared = (figure.over("supplier").alias(name) for name, figure in theirs.items())
    return Support.cast(splice(support, peers, Support.cast(own.with_columns(shared))))


def within_support(terms: dy.DataFrame[LineTerms], lines: pl.DataFrame, tonight: Tonight) -> dy.DataFrame[LineTerms]:
    """Nobody has asked for such a line, so it is bounded here and not by a question to the planner."""
    bounded = FOR_PEERS & ~pl.col("foreseen")
    if not flags(lines, bounded).any():
        return terms
    most = _MOST_MULTIPLE * pl.col("support_units") * ~long_silent(tonight)
    return LineTerms.cast(lines.with_columns(supported_level=pl.when(bounded).then(most)))
