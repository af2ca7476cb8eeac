"""The two passes of a replay over each line's events. `offsets` say where each line's events begin."""

from __future__ import annotations

import numpy as np

from stockage_core.arrays import Floats, Ints, compiled
from stockage_core.policy.packs import whole_packs

_whole_packs = compiled(whole_packs)
_DUST = 1e-9  # which fractional issues leave


@compiled
def place_orders(
    offsets: Ints,
    draws: Floats,
    dates: Floats,
    first_date: Ints,
    points: Floats,
    lots: Floats,
    terms: Floats,
) -> Floats:
    """Rows of line, day and units, for `draws` of day and units on each line's position. The last date is the end."""
    last = len(dates) - 1
    orders, count = np.empty((len(draws) + len(first_date) * len(dates), 3)), 0
    for line in range(len(first_date)):
        position, pack, min_order, max_level = terms[line]
        turn, draw, stop, point, level = first_date[line], offsets[line], offsets[line + 1], 0.0, 0.0
        while turn <= last:
            today = min(draws[draw, 0], dates[turn]) if draw < stop else dates[turn]
            while draw < stop and draws[draw, 0] == today:
                position, draw = position - draws[draw, 1], draw + 1
            if today == dates[turn]:
                if turn < last:
                    point, level = points[line, turn], points[line, turn] + lots[line, turn]
                turn += 1
            if position <= point + _DUST and level - position > _DUST:
                room = max_level - position if max_level >= level else np.inf
                units = _whole_packs(level - position, level - point, room, pack, min_order)
                orders[count, 0], orders[count, 1], orders[count, 2] = line, today, units
                position, count = position + units, count + 1
    return orders[:count]


@compiled
def serve(
    asked_offsets: Ints, asked: Floats, receipt_offsets: Ints, receipts: Floats, starts: Floats, end: float
) -> tuple[Floats, Floats]:
    """Fill what is `asked` (day, units, and the order's number or −1 for a customer) in turn, and in part if need be.

    `receipts` are of time and units, and `starts` of day and units on hand. Gives rows of order, time and units
    shipped; and for each line the unit-days on hand, its customers' units short, requests short, unit-days of waiting
    and days with any waiting, and the net stock at the end.
    """
    shipped, count = np.empty((len(asked) + len(receipts), 3)), 0
    totals, left = np.zeros((len(starts), 6)), asked[:, 1].copy()
    for line in range(len(starts)):
        (now, shelf), owed, waiting = starts[line], 0.0, 0.0
        oldest, request, receipt = asked_offsets[line], asked_offsets[line], receipt_offsets[line]
        while True:
            next_request = asked[request, 0] if request < asked_offsets[line + 1] else np.inf
            next_receipt = receipts[receipt, 0] if receipt < receipt_offsets[line + 1] else np.inf
            time = min(next_request, next_receipt, end)
            totals[line, 0] += shelf * (time - now)
            totals[line, 3] += waiting * (time - now)
            totals[line, 4] += (waiting > _DUST) * (time - now)
            now = time
            if next_receipt == time:
                shelf, receipt = shelf + receipts[receipt, 1], receipt + 1
            elif next_request == time:
                owed += left[request]
                if asked[request, 2] < 0:
                    waiting += left[request]
                    totals[line, 1] += max(left[request] - shelf, 0.0)
                    totals[line, 2] += left[request] > shelf + _DUST
                request += 1
            else:
                break
            while oldest < request and shelf > _DUST:
                units = min(left[oldest], shelf)
                shelf, owed, left[oldest] = shelf - units, owed - units, left[oldest] - units
                if asked[oldest, 2] < 0:
                    waiting -= units
                else:
                    shipped[count, 0], shipped[count, 1], shipped[count, 2] = asked[oldest, 2], time, units
                    count += 1
                oldest += left[oldest] <= _DUST
        totals[line, 5] = shelf - owed
    return shipped[:count], totals
