"""What an exception rule is."""

from __future__ import annotations

from typing import Literal, NamedTuple

import polars as pl

from stockage_core.planning.status import STATUS
from stockage_core.tables.sentences import sentence

PRICE, SHORTAGE_COST = pl.col("unit_price"), pl.coalesce("unit_shortage_cost", "shortage_cost")
IN_USE = pl.col("replenished")
STOCKED = IN_USE & (STATUS != "not_stocked")
# A depot that is set with its bases runs out by plan. Only this share of its demand is customers', who would feel it.
JOINT, CUSTOMERS = pl.col("customer_share").is_not_null(), pl.col("customer_share").fill_null(1)


def either(otherwise: str, **known: str) -> pl.Expr:
    """The sentences whose columns are not null; or, with none, the first."""
    said = pl.concat_str(
        (pl.when(pl.col(name).is_not_null()).then(sentence(text)) for name, text in known.items()),
        separator=" ",
        ignore_nulls=True,
    )
    return pl.when(said != "").then(said).otherwise(sentence(otherwise))


class Rule(NamedTuple):
    """`message` and `action` name columns in braces: `{on_hand}` is a number; see `sentence` for other kinds."""

    code: str
    severity: Literal["high", "medium", "low"]
    applies: pl.Expr
    value_at_stake: pl.Expr
    message: str
    action: str | pl.Expr

    def findings(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        return self.about(frame.filter(self.applies))

    def about(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """The findings for rows to which it is known to apply."""
        value = self.value_at_stake.cast(pl.Float64).fill_nan(None).fill_null(0).clip(0).round(2)
        return rows.select(
            "site",
            "item",
            code=pl.lit(self.code),
            severity=pl.lit(self.severity),
            message=sentence(self.message),
            action=sentence(self.action) if isinstance(self.action, str) else self.action,
            value_at_stake=value,
        )
