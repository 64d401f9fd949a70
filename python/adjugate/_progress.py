"""A progress bar for terminals, notebooks and logs."""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

T = TypeVar("T")
_CELLS = 30


def with_progress(views: Iterator[T], total: int | None) -> Generator[T, None, None]:
    """Pass the views on, and show on standard error how many are done."""
    if sys.stderr is None:
        yield from views
        return
    # A log keeps every state of the bar.
    interval = 0.1 if sys.stderr.isatty() or "ipykernel" in sys.modules else 5.0
    start = shown = time.monotonic()
    done = 0
    try:
        _show(done, total, 0)
        for view in views:
            done += 1
            if time.monotonic() - shown >= interval:
                shown = time.monotonic()
                _show(done, total, shown - start)
            yield view
    finally:
        _show(done, total, time.monotonic() - start, end="\n")


def _show(done: int, total: int | None, seconds: float, end: str = "") -> None:
    line = f"{done} views"
    if total:
        cells = "#" * (_CELLS * min(done, total) // total)
        line = f"[{cells:<{_CELLS}}] {done}/{total} views"
    if end:
        line += f" in {seconds:.1f} s"
    elif total and done:
        line += f", {seconds / done * (total - done):.0f} s left"
    print(f"\r{line:<72}", end=end, file=sys.stderr, flush=True)
