import numpy as np
import pytest

from stockage_core.demand.outsized import winsorised
from stockage_core.history import History

USUAL = [(0, 2), (100, 3), (200, 1), (300, 3)]


def packed(rows):
    day, quantity = np.array(rows, float).reshape(-1, 2).T
    return History.from_issues(np.zeros(len(day), int), day, quantity, np.zeros(1), 1000)


@pytest.mark.parametrize(
    ("issues", "verdicts", "accepted", "trusted"),
    [
        ([(400, 29)], [], [29], [29]),
        ([(400, 30)], [], [30], [3]),
        ([(400, 300), (450, 40), (470, 5000)], [], [300, 40, 5000], [3, 3, 3]),
        ([(400, 300), (600, 200)], [], [300, 200], [300, 200]),
        ([(400, 300), (600, 400)], [], [300, 400], [3, 3]),
        ([(400, 300), (770, 400)], [], [300, 400], [300, 400]),
        ([(400, 300), (600, 400), (650, 300)], [], [300, 400, 300], [300, 400, 300]),
        ([(400, 300), (600, 200), (610, 9000)], [], [300, 200, 9000], [300, 200, 300]),
        ([(400, 300), (450, 300)], [(420, 1)], [300, 300], [300, 3]),
        ([(400, 300), (700, 300)], [(420, 0)], [3, 300], [3, 3]),
        ([(400, 300), (700, 300)], [(420, 0), (700, 1)], [3, 300], [3, 300]),
    ],
)
def test_by_hand(issues, verdicts, accepted, trusted):
    found = winsorised(packed(USUAL + issues), packed(verdicts), 10.0)
    assert [quantities.tolist() for quantities in found] == [[2, 3, 1, 3, *rest] for rest in (accepted, trusted)]


@pytest.mark.parametrize(("size", "trusted"), [(39, 39), (40, 1)])
def test_one_other_issue_says_little(size, trusted):
    assert winsorised(packed([(0, 1), (50, size)]), packed([]), 10.0)[1][1] == trusted


def test_ordinary_lumpy_demand_is_left_alone_and_every_planted_typo_is_found():
    rng = np.random.default_rng(4)
    line = np.repeat(np.arange(3000), 12)
    history = History.from_issues(
        line, rng.integers(0, 1000, len(line)), rng.geometric(0.1, len(line)), np.zeros(3000), 1000
    )
    none = History.from_issues(*np.zeros((3, 0), int), np.zeros(3000), 0)
    assert (winsorised(history, none, 10.0)[1] < history.quantity).sum() <= 3
    typos = history.offsets[:-1] + rng.integers(0, 12, 3000)
    history.quantity[typos] = 20 * np.maximum.reduceat(history.quantity, history.offsets[:-1])
    assert np.isin(typos, np.flatnonzero(winsorised(history, none, 10.0)[1] < history.quantity)).all()
