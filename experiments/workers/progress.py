"""A progress bar on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WIDTH = 30


@contextmanager
def progress_bar(
    done: int, total: int, shown: bool | None, unit: str = "runs"
) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a progress bar by the number of items just finished.

    By default the bar is shown only in a terminal or a notebook, where it is redrawn in place. In a
    log file it is printed as an occasional line.
    """
    live = sys.stderr.isatty() or "ipykernel" in sys.modules
    first, started = done, time.monotonic()
    due, drawn = started + (0.5 if live else 2.0), False

    def draw() -> None:
        nonlocal drawn
        filled, drawn = _WIDTH * done // total, True
        spent_s = time.monotonic() - started
        left_s = spent_s * (total - done) / max(done - first, 1)
        clock = f"{_clock(left_s)} left" if done < total else f"in {_clock(spent_s)}"
        line = f"[{'#' * filled:.<{_WIDTH}}] {done:,}/{total:,} {unit}, {clock}"
        print(f"\r{line:<72}" if live else line + "\n", end="", file=sys.stderr, flush=True)

    def advance(count: int) -> None:
        nonlocal done, due
        done, now = done + count, time.monotonic()
        if done == total and (drawn or shown):
            draw()
        elif now > due:
            due = now + (0.2 if live else max(5.0, (now - started) / 5))
            draw()

    try:
        yield advance if (live if shown is None else shown) else lambda _: None
    finally:
        if drawn and live:
            print(file=sys.stderr)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}".removeprefix("0:")
