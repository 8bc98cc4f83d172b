"""A timeout that does not blame the device for a stall of our own."""


class ReplyTimeout:
    """Counts from the first check. A long gap between checks uses up a quarter at most."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._waited_s = 0.0
        self._checked_s: float | None = None

    def exhausted(self, now_s: float) -> bool:
        if self._checked_s is not None:
            self._waited_s += min(now_s - self._checked_s, self._timeout_s / 4)
        self._checked_s = now_s
        return self._waited_s >= self._timeout_s
