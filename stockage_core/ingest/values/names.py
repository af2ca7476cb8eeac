"""Identifiers: text that matches whatever its case and spacing, and prints as it was first spelled."""

from __future__ import annotations

import polars as pl

from stockage_core.ingest.values.index import TextIndex, own_copy
from stockage_core.ingest.values.text import as_text, by_distinct, tidied, tidy

MAX_LENGTH = 200
_ZEROS = r"^0+([0-9]+)$"


def name_key(column: str | pl.Expr) -> pl.Expr:
    """What two spellings of one site or item have in common."""
    return _folded(tidied(pl.col(column) if isinstance(column, str) else column))


def name_keys(names: pl.Series) -> pl.Series:
    """`name_key` for names that recur, and are mostly tidy already."""
    return by_distinct(names, lambda distinct: _key(tidy(distinct))).alias(names.name)


def _folded(name: pl.Expr) -> pl.Expr:
    # SAP pads numeric materials with zeros to 18 or 40 digits in some exports and not in others.
    padded = name.str.contains(r"^0(?:[0-9]{17}|[0-9]{39})$")
    return pl.when(padded).then(name.str.replace(_ZEROS, "${1}")).otherwise(name.str.to_uppercase())


def _key(spelled: pl.Series) -> pl.Series:
    return spelled.to_frame().select(_folded(pl.first())).to_series()


class Names:
    """The identifiers of one kind seen so far. Each has an integer code, counted in the order of first appearance."""

    def __init__(self) -> None:
        self.spelled = pl.Series(dtype=pl.String)
        self._keys = TextIndex()
        self._seen = TextIndex()  # every spelling met, so that each is tidied only once
        self._seen_codes = pl.Series(dtype=pl.UInt32)

    def __len__(self) -> int:
        return len(self.spelled)

    @property
    def keys(self) -> pl.Series:
        """The form in which names are compared."""
        return self._keys.texts

    def codes(self, values: pl.Series, zero_padded: bool = False) -> pl.Series:
        """The code of each value; null for a blank, or for one too long to be an identifier."""
        values = as_text(values)
        places = self._seen.find(values)
        if places.null_count() > values.null_count():
            unseen = places.is_null()
            fresh = values.filter(unseen).unique(maintain_order=True).drop_nulls()
            self._seen_codes = pl.concat([self._seen_codes, self._learn(fresh, zero_padded)], rechunk=True)
            self._seen.add(fresh)
            places = places.scatter(unseen.arg_true(), self._seen.find(values.filter(unseen)))
        # While each name has come in one spelling only, its place is its code.
        return places if len(self._seen_codes) == len(self.spelled) else self._seen_codes.gather(places)

    def code(self, name: str) -> int:
        return int(self.codes(pl.Series([name])).item())

    def find(self, values: pl.Series) -> pl.Series:
        """The code of each value that is already known."""
        return self._keys.find(_key(tidy(values)))

    def name(self, codes: pl.Series) -> pl.Series:
        return self.spelled.gather(codes).alias(codes.name)

    def _learn(self, fresh: pl.Series, zero_padded: bool) -> pl.Series:
        spelled = tidy(fresh)
        key = _key(spelled).set(spelled.str.len_chars().fill_null(0) > MAX_LENGTH, None)
        if zero_padded:
            short = key.str.replace(_ZEROS, "${1}")
            key = short.zip_with(self._keys.find(short).is_not_null() & self._keys.find(key).is_null(), key)
        new = key.is_first_distinct() & key.is_not_null() & self._keys.find(key).is_null()
        self._keys.add(key.filter(new))
        self.spelled = pl.concat([self.spelled, own_copy(spelled.filter(new))], rechunk=True)
        return self._keys.find(key).alias("")


def mangled(names: pl.Series, listed: pl.Series) -> pl.DataFrame:
    """The `name` and `cause` of each identifier that a spreadsheet seems to have altered. `listed` are trusted."""
    name = pl.col("name")
    frame = names.to_frame("name").with_columns(known=name.is_in(listed.implode()))
    damaged = r"(?i)^[0-9]([.,][0-9]+)?e\+[0-9]+$|^#(n/a|ref!|value!|name\?|#+)$"
    month = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    dated = (
        rf"(?i)^([0-9]{{1,2}}-{month}|{month}-[0-9]{{2}}|[0-9-]{{10}} 00:00:00|[0-9]{{1,2}}/[0-9]{{1,2}}/[0-9]{{4}})$"
    )
    frame = frame.filter(~pl.col("known") | name.str.contains(damaged)).with_columns(number=_as_number(name))
    twins = (
        listed.to_frame("twin").head(len(listed) if len(frame) else 0).with_columns(number=_as_number(pl.col("twin")))
    )
    frame = frame.join(twins.drop_nulls().group_by("number").min(), on="number", how="left", validate="m:1")
    cause = (
        pl.when(name.str.contains(damaged))
        .then(pl.format("{} looks like a number or an error that a spreadsheet put in place of an identifier.", name))
        .when(name.str.contains(dated))
        .then(pl.format("{} looks like an identifier that a spreadsheet turned into a date.", name))
        .otherwise(pl.format("{} is not listed, but {} is: a spreadsheet may have altered one of them.", name, "twin"))
    )
    return frame.select("name", cause=cause).drop_nulls()


def _as_number(name: pl.Expr) -> pl.Expr:
    """What a spreadsheet keeps of an identifier made of digits: no leading zeros, and fifteen figures."""
    digits = name.str.extract(r"^0*([0-9]+)(?:[.,]0+)?$")
    return pl.concat_str(digits.str.slice(0, 15), digits.str.len_bytes(), separator=" ")
