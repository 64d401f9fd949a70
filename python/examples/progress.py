"""The examples' progress bar."""

import sys
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


def with_bar(items: Sequence[T]) -> Iterator[T]:
    """Passes the items on, and shows on standard error how many are done."""
    for done, item in enumerate(items, 1):
        yield item
        bar = f"\r[{'#' * (40 * done // len(items)):<40}] {done}/{len(items)}"
        print(bar, end="\n" * (done == len(items)), file=sys.stderr, flush=True)
