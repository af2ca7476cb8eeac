"""Find where a falling figure enters a band, in few trials: each one may recompute a whole fleet."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

_CLOSE = 2e-3
_LONGEST_STEP = 6.0


@dataclass
class Search:
    """Try `point`, pass the figure found to `settles`, and go on until that returns true.

    It settles inside the band; or just below, where the figure jumps across it; or at an end of the span, which is
    `impossible` if the figure is still too high there. Steps follow the secant of the figure's logarithm.
    """

    point: float
    span: tuple[float, float]
    band: tuple[float, float]
    slope: float  # a first guess at that secant
    too_high_at: float | None = None
    too_low_at: float | None = None
    impossible: bool = False
    _trials: list[tuple[float, float]] = field(default_factory=list)

    def settles(self, figure: float) -> bool:
        if self.band[0] <= figure <= self.band[1]:
            return True
        too_high = figure > self.band[1]
        if self.point == self.span[too_high]:
            self.impossible = too_high
            return True
        if too_high:
            self.too_high_at = self.point
            if self.too_low_at is not None and self.too_low_at <= self.point:  # another search moved the figure
                self.too_low_at = None
        else:
            self.too_low_at = self.point
        self._trials.append((self.point, math.log(max(figure, 1e-300) / (sum(self.band) / 2))))
        if self.too_high_at is None or self.too_low_at is None:
            self.point = min(max(self.point + self._stride(), self.span[0]), self.span[1])
        elif self.too_low_at - self.too_high_at > _CLOSE:
            self.point = self._inside(self.too_high_at, self.too_low_at)
        else:
            self.point = self.too_low_at
            return not too_high
        return False

    def _secant_step(self) -> float:
        point, miss = self._trials[-1]
        if len(self._trials) == 1:
            return -miss / self.slope
        earlier, earlier_miss = self._trials[-2]
        slope = (miss - earlier_miss) / (point - earlier) if point != earlier else 0.0
        return -miss / slope if slope < 0 else math.copysign(_LONGEST_STEP, miss)

    def _stride(self) -> float:
        step = self._secant_step()
        shortest = _CLOSE * 2 ** len(self._trials)
        return math.copysign(min(max(abs(step), shortest), _LONGEST_STEP), step)

    def _inside(self, low: float, high: float) -> float:
        secant, margin = self.point + self._secant_step(), 0.1 * (high - low)
        return secant if low + margin <= secant <= high - margin else (low + high) / 2
