"""Progress on standard error: one live line on a terminal, a line now and then in a log."""

import sys
import time
from types import TracebackType

_BAR_WIDTH = 24


class Progress:
    """Use as a context manager. Work that is over within a moment prints nothing."""

    def __init__(self, label: str, total: float) -> None:
        self._label = label
        self._total = total
        self._live = sys.stderr.isatty()
        self._period_s = 0.2 if self._live else 2.0
        self._started_s = self._shown_s = time.monotonic()

    def show(self, done: float) -> None:
        if done < self._total and time.monotonic() - self._shown_s >= self._period_s:
            self._print(done / self._total)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._shown_s > self._started_s:
            if error is None:
                self._print(1.0)
            if self._live:
                print(file=sys.stderr)

    def _print(self, share: float) -> None:
        self._shown_s = time.monotonic()
        share = min(max(share, 0.0), 1.0)
        if self._live:
            bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "-")
            print(f"\r{self._label} [{bar}] {share:4.0%}", end="", file=sys.stderr, flush=True)
        else:
            self._period_s = min(1.5 * self._period_s, 30.0)
            print(f"{self._label}: {share:.0%}", file=sys.stderr, flush=True)
