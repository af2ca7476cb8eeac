import numpy as np
import polars as pl
import pytest

from stockage_core.store import shards


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("stored", [False, True])
def test_pieces_of_any_sizes_merge_as_one_sort_would_and_in_small_stretches(tmp_path, monkeypatch, stored, seed):
    monkeypatch.setattr(shards, "ROWS_AT_ONCE", 20)
    random, count = np.random.default_rng(seed), [0, 1, 200][min(seed, 2)]
    value = [None if each < 0 else each for each in random.integers(-2, 9, count).tolist()]
    rows = pl.DataFrame({"value": value, "name": random.permutation(count)}, {"value": pl.Int64, "name": pl.Int64})
    order = pl.struct("value", "name") if seed % 2 else pl.col("name")
    whole, pieces = rows.sort(order).with_columns(same=pl.lit("x")), 1 + seed % 5
    owner = random.choice(pieces, count, p=random.dirichlet([0.5] * pieces))
    owner = np.sort(owner) if seed % 3 == 0 else owner  # pieces that do not overlap at all

    def batches(piece):
        shards.write_piece(own := whole.filter(owner == piece), tmp_path, "table", piece, pieces)
        return shards.piece_batches(tmp_path, "table", piece) if stored else shards.in_batches(own.lazy(), pieces)

    stretches = list(shards.merged([batches(piece) for piece in range(pieces)], order))
    assert pl.concat(stretches).equals(whole)
    assert max(map(len, stretches)) < 2 * 20
