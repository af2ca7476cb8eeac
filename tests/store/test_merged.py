import numpy as np
import polars as pl
import pytest

from stockage_core.ingest.stash import Stash
from stockage_core.store import pieces
from stockage_core.store.merging import merged


@pytest.mark.parametrize("in_memory", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_pieces_of_any_sizes_merge_as_one_sort_would_and_in_small_stretches(tmp_path, monkeypatch, seed, in_memory):
    monkeypatch.setattr(pieces, "ROWS_AT_ONCE", 20)
    random, count = np.random.default_rng(seed), [0, 1, 200][min(seed, 2)]
    value = [None if each < 0 else each for each in random.integers(-2, 9, count).tolist()]
    rows = pl.DataFrame({"value": value, "name": random.permutation(count)}, {"value": pl.Int64, "name": pl.Int64})
    order = pl.struct("value", "name") if seed % 2 else pl.col("name")
    whole, parts = rows.sort(order).with_columns(same=pl.lit("x")), 1 + seed % 5
    owner = random.choice(parts, count, p=random.dirichlet([0.5] * parts))
    owner = np.sort(owner) if seed % 3 == 0 else owner  # pieces that do not overlap at all
    stash = Stash(tmp_path, in_memory)
    stored = [pieces.piece_of(stash, "table", n).write(whole.filter(owner == n), parts) for n in range(parts)]
    stretches = list(merged([piece.batches() for piece in stored], order))
    assert pl.concat(stretches).equals(whole)
    assert max(map(len, stretches)) < 2 * 20
