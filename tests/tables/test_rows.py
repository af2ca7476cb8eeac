"""Frames that are moved about as they are held, against the same moves on lists of rows."""

import numpy as np
import polars as pl
import pytest

from stockage_core.store.pieces import FiledPiece
from stockage_core.tables.rows import beside, compacted, constants, gathered, interleaved, picked, splice

KINDS = {
    "number": (pl.Float64, [1.5, 2.5]),
    "whole": (pl.Int32, [1, 2]),
    "text": (pl.String, ["a text that is too long to lie in place", ""]),
    "flag": (pl.Boolean, [True, False]),
    "source": (pl.Enum(["item", "site"]), ["site", "item"]),
    "season": (pl.List(pl.Float32), [[1.0, 2.0], []]),
}


def frame(random, height):
    """Each column is null, constant, constant but for one row, or mixed."""

    def column(name, kind, values):
        usual = [None, *values][random.integers(3)]
        cells = [usual] * height
        for row in random.permutation(height)[: random.choice([0, 0, 1, height])]:
            cells[row] = [None, *values][random.integers(3)]
        return pl.Series(name, cells, kind)

    return pl.DataFrame([column(name, *each) for name, each in KINDS.items()])


def some_rows(random, height):
    start, stop = np.sort(random.integers(0, height + 1, 2))
    run = (np.arange(height) >= start) & (np.arange(height) < stop)
    return [run, ~run, random.random(height) < 0.03, random.random(height) < 0.5][random.integers(4)]


@pytest.mark.parametrize("height", [0, 1, 2, 150])
def test_every_move_gives_the_rows_that_it_should(height, tmp_path, monkeypatch):
    monkeypatch.setattr("stockage_core.tables.rows._LEAST_COMPACTED", 0)
    random = np.random.default_rng(height)
    for _ in range(60 if height > 2 else 10):
        plain, rows = frame(random, height), some_rows(random, height)
        whole, part = compacted(plain), compacted(frame(random, rows.sum()))
        same = {each.name for each in plain if height and len(set(map(repr, each.to_list()))) == 1}
        assert set(constants(plain)) == same - ({"season"} if plain["season"].count() else set())

        def check(found, wanted, plain=plain):
            assert (found.schema, found.rows()) == (plain.schema, wanted)

        old, nothing, place = plain.rows(), (None,) * plain.width, np.cumsum(rows) - 1
        check(whole, old)
        check(picked(whole, rows), [old[row] for row in np.flatnonzero(rows)])
        spliced = [part.row(place[row]) if rows[row] else old[row] for row in range(height)]
        check(splice(whole, rows, part), spliced)
        check(interleaved([(~rows, picked(whole, ~rows)), (rows, part)]), spliced)
        check(interleaved([(rows, part)]), [spliced[row] if rows[row] else nothing for row in range(height)])
        places = pl.Series([int(random.integers(height)) if kept else None for kept in rows], dtype=pl.UInt32)
        check(gathered(whole, places), [nothing if at is None else old[at] for at in places])
        piece = FiledPiece(tmp_path / "table").write(whole)
        check(piece.read(), old)
        check(piece.scan().collect(), old)


def test_beside_keeps_the_first_place_and_the_last_value_of_a_name():
    found = beside(pl.DataFrame({"a": [1], "b": [2]}), pl.DataFrame({"c": [3], "a": [4]}), pl.DataFrame({"c": [5]}))
    assert (found.columns, found.rows()) == (["a", "b", "c"], [(4, 2, 5)])
