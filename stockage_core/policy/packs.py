"""From a shortfall to an order that a supplier will take."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from stockage_core.arrays import Floats

_Units = TypeVar("_Units", float, Floats)
DUST = 5e-7  # of a pack, so that 0.1 + 0.2 on hand does not cost one


def whole_packs(shortfall: _Units, lot: _Units, room: _Units, pack: _Units, min_order: _Units) -> _Units:
    """Units: rounded up to packs, or down to fit the room below a maximum; never under a pack or the minimum order.

    Where the usual order, `lot`, is one pack, rounding up would double it for any issue past the reorder point. It is
    then rounded to the nearest, which still clears that point. For arrays, and for single figures in a kernel.
    """
    spared = np.maximum(np.minimum(lot / 2, pack - lot / 2), 0.0)
    wanted = np.minimum(np.ceil((shortfall - spared) / pack - DUST), np.floor(room / pack + DUST))
    return np.maximum(np.maximum(wanted, np.ceil(min_order / pack - DUST)), 1.0) * pack  # type: ignore[no-any-return]
