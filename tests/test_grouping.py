"""The kernels that count, sort and sum by small whole numbers, against numpy's general routines."""

import numpy as np
import pytest

from stockage_core.grouping import counts_of, grouped
from stockage_core.history import History
from stockage_core.ingest.sharding.packing import pack


@pytest.mark.parametrize("kind", [np.uint32, np.int32, np.int64])
@pytest.mark.parametrize("rows", [0, 1, 500])
def test_counts_and_order(kind, rows):
    codes = np.random.default_rng(rows).integers(3, 40, rows).astype(kind)
    order, starts = grouped(codes, 50)
    assert order.tolist() == np.argsort(codes, kind="stable").tolist()
    assert starts.tolist() == np.searchsorted(np.sort(codes), np.arange(51)).tolist()
    assert counts_of(codes, 37, first=3).tolist() == [np.sum(codes == code) for code in range(3, 40)]


@pytest.mark.parametrize("code", [-1, 5])
def test_a_code_outside_the_groups_is_refused(code):
    with pytest.raises(ValueError, match="outside"):
        counts_of(np.array([0, code]), 5)


@pytest.mark.parametrize("lines", [1, 1023, 1024, 1025, 3000])
def test_issues_are_packed_by_line_and_day_across_buckets(lines):
    random = np.random.default_rng(lines)
    line, day, quantity = random.integers(0, lines, 5000), random.integers(0, 300, 5000), random.random(5000) + 1
    offsets, days, quantities, _ = pack(line, day, quantity, lines)
    wanted = History.from_issues(line, day, quantity, np.zeros(lines), 300)
    assert [offsets.tolist(), days.tolist()] == [wanted.offsets.tolist(), wanted.day.tolist()]
    assert quantities.tolist() == wanted.quantity.tolist()


@pytest.mark.parametrize("days", [1, 64, 65, 700])
def test_lines_are_summed_by_day(days):
    random = np.random.default_rng(days)
    line, day, quantity = random.integers(0, 12, 400), random.integers(-9, days - 9, 400), random.integers(1, 9, 400)
    history = History.from_issues(line, day, quantity, np.arange(14) - 30, days)
    groups = [[7, 0, 3], [12, 13], [3], [11, 1, 2, 4]]  # the second has no issue, and line 3 is in two
    summed = history.summed(np.concatenate(groups), np.repeat(np.arange(4), [len(rows) for rows in groups]))
    for place, rows in enumerate(groups):
        own, found = np.isin(line, rows), summed.take(np.array([place]))
        totals = [(each, quantity[own & (day == each)].sum()) for each in np.unique(day[own])]
        assert list(zip(found.day, found.quantity, strict=True)) == totals
        assert (found.start_day[0], found.lump_counts[0]) == (min(rows) - 30, len(totals))
    assert history.lump_counts.tolist() == [len(set(day[line == each])) for each in range(14)]
