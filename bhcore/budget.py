"""How long a search may run."""

import math
import time

from bhcore.values import number


class Budget:
    """A deadline that remembers whether it stopped anything."""

    def __init__(self, time_limit_s: float | None = None) -> None:
        limit_s = math.inf if time_limit_s is None else number("the time limit", time_limit_s, 0)
        self._end_s = time.monotonic() + limit_s
        self.cut_short = False

    @property
    def left_s(self) -> float:
        """The time that remains."""
        return max(0.0, self._end_s - time.monotonic())

    def spent(self) -> bool:
        """Whether to stop now. Ask only when work remains: a yes marks the search as cut short."""
        self.cut_short |= self.left_s == 0
        return self.cut_short
