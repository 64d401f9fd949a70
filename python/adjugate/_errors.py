"""Exceptions and warnings."""

from __future__ import annotations

import sys
import warnings


class Error(RuntimeError):
    """A failure that is not an argument's fault, such as a missing adapter or a lost device."""


class FileError(Error):
    """A file breaks its format, needs what is not supported, or may not be read or written."""


class AdjugateWarning(UserWarning):
    """Something was left out or looks wrong, and the work went on."""


def _is_ours(package: object) -> bool:
    return package in (__package__, f"{__package__}.mujoco")


def warn(*messages: str) -> None:
    """Warn at the first line on the stack that is outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and _is_ours(frame.f_globals.get("__package__")):
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, AdjugateWarning, stacklevel=level)


def counted(count: int, noun: str, plural: str = "") -> str:
    """`1 view`, `2,000 views`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"
