"""Checks arguments and converts them for the native module. Every error names its argument."""

from __future__ import annotations

import math
import operator
import os
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ._native import MAX_FRAME_SIZE

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import DTypeLike, NDArray

T = TypeVar("T")
Path = str | os.PathLike[str]
# A length, a choice of lengths, or a name for any length.
Shape = tuple[int | tuple[int, ...] | str, ...]

MAX_U32 = 2**32 - 1


def wrong_type(name: str, expected: str, value: object) -> TypeError:
    found = "None" if value is None else type(value).__name__
    return TypeError(f"{name} must be {expected}, not {found}")


def of_type(name: str, value: object, kind: type[T], expected: str = "") -> T:
    if not isinstance(value, kind):
        raise wrong_type(name, expected or f"a {kind.__name__}", value)
    return value


def optional(check: Callable[..., T], name: str, value: object, *more: Any) -> T | None:
    return None if value is None else check(name, value, *more)


def text(name: str, value: object) -> str:
    string = of_type(name, value, str)
    try:
        string.encode()
    except UnicodeEncodeError:
        raise ValueError(f"{name} must be Unicode text, not {string!r}") from None
    return string


def choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    word = text(name, value)
    if word not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {word!r}")
    return word


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def flag_array(name: str, value: Any) -> NDArray[Any]:
    array = np.asarray(_from_tensor(name, value) if hasattr(value, "detach") else value)
    if array.dtype != bool and array.size:
        raise TypeError(f"{name} must be True or False, or an array of them, not {array.dtype}")
    return array


def flags(name: str, value: Any, count: int) -> list[bool]:
    """`count` flags, from one or from as many."""
    if isinstance(value, bool | np.bool_):
        return [bool(value)] * count
    array = flag_array(name, value)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} must have the shape ({count},), not {array.shape}")
    each: list[bool] = np.broadcast_to(array, count).tolist()
    return each


def path(name: str, value: object) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise wrong_type(name, "a path", value)
    string = os.fsdecode(value)
    if "\0" in string:
        raise ValueError(f"{name} must not hold a null character")
    return string


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """A finite real number: Python's, NumPy's or a tensor's."""
    if type(value) is not float:
        try:
            value = float(numbers(name, value, ()))
        except (TypeError, ValueError):
            raise wrong_type(name, "a number", value) from None
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value:g}")
    return float(value)


def positive(name: str, value: object) -> float:
    real = number(name, value)
    if real <= 0:
        raise ValueError(f"{name} must be positive, not {real:g}")
    return real


def integer(name: str, value: Any, least: int, most: int) -> int:
    """A whole number. It may be a float, as sizes often are in calibration files."""
    if isinstance(value, bool | np.bool_):
        raise wrong_type(name, "a whole number", value)
    try:
        whole = operator.index(value)
    except TypeError:
        real = number(name, value)
        if not real.is_integer():
            raise ValueError(f"{name} must be a whole number, not {real}") from None
        whole = int(real)
    if not least <= whole <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {whole}")
    return whole


def items(name: str, value: Any, count: int, expected: str) -> list[Any]:
    if isinstance(value, str | bytes) or not hasattr(value, "__len__"):
        raise wrong_type(name, expected, value)
    if len(value) != count:
        raise ValueError(f"{name} must be {expected}, and has a length of {len(value)}")
    return list(value)


def frame_side(name: str, value: object) -> int:
    return integer(name, value, 1, MAX_FRAME_SIZE)


def size(name: str, value: object) -> tuple[int, int]:
    width, height = items(name, value, 2, "(width, height)")
    return frame_side(f"{name}[0]", width), frame_side(f"{name}[1]", height)


def sides(width: object, height: object) -> tuple[int, int]:
    """The size of a camera's image. It may exceed the frame limit, to be rescaled later."""
    return integer("width", width, 1, MAX_U32), integer("height", height, 1, MAX_U32)


def spelled(shape: Shape) -> str:
    axes = [" or ".join(map(str, axis)) if isinstance(axis, tuple) else str(axis) for axis in shape]
    return f"({', '.join(axes)}{',' if len(axes) == 1 else ''})"


def fits(found: tuple[int, ...], shape: Shape) -> bool:
    return len(found) == len(shape) and all(
        isinstance(axis, str) or length in (axis if isinstance(axis, tuple) else (axis,))
        for length, axis in zip(found, shape, strict=True)
    )


def _from_tensor(name: str, tensor: Any) -> Any:
    if str(tensor.device) != "cpu":
        raise TypeError(f"{name} must be on the CPU, not on {tensor.device}: call .cpu() on it")
    tensor = tensor.detach()
    # NumPy has no bfloat16 and no 8-bit floats.
    return tensor.float() if tensor.is_floating_point() and tensor.element_size() < 4 else tensor


def numbers(name: str, value: Any, *shapes: Shape) -> NDArray[Any]:
    """An array of integers or floats, in one of `shapes` if any is given, and not copied."""
    if hasattr(value, "detach") and hasattr(value, "device"):
        value = _from_tensor(name, value)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array: {error}") from None
    except (TypeError, RuntimeError) as error:
        raise TypeError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "iuf":
        if array.ndim == 0:
            raise wrong_type(name, "an array of numbers", value)
        raise TypeError(f"{name} must hold integers or floats, not {array.dtype}")
    if not shapes or any(fits(array.shape, shape) for shape in shapes):
        return array
    # An empty list has no second axis to check.
    if array.shape == (0,) and len(shapes[0]) == 2:
        rows, columns = shapes[0]
        if (isinstance(rows, str) or rows == 0) and isinstance(columns, int):
            return array.reshape(0, columns)
    expected = " or ".join(map(spelled, shapes))
    raise ValueError(f"{name} must have the shape {expected}, not {array.shape}")


def whole_numbers(name: str, value: object, least: int, most: int) -> NDArray[Any]:
    """An array of any shape and type, of whole numbers in a range."""
    array = numbers(name, value)
    if array.dtype.kind == "f" and not (array == np.floor(array)).all():
        raise ValueError(f"{name} must hold whole numbers")
    for end in array.min(initial=0).item(), array.max(initial=0).item():
        if not least <= end <= most:
            raise ValueError(f"{name} must hold numbers from {least} to {most}, not {end}")
    return array


def packed(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """The array as contiguous, aligned `dtype`. Floats too large for it become infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.require(array, dtype, ("C", "A", "E"))


def finite(name: str, value: object, *shapes: Shape, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    array = packed(numbers(name, value, *shapes), dtype)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, and holds NaN or infinity")
    return array


def point(name: str, value: object) -> list[float]:
    coordinates: list[float] = finite(name, value, (3,), (3, 1), (1, 3)).ravel().tolist()
    return coordinates


def rgb(name: str, value: object) -> list[float]:
    """Linear light: three numbers, or one for all three."""
    channels: list[float] = np.broadcast_to(finite(name, value, (3,), ()), 3).tolist()
    return channels


def affine(name: str, value: object) -> list[list[float]]:
    """The four rows of an affine transform, from four or from the first three."""
    rows: list[list[float]] = finite(name, value, (4, 4), (3, 4)).tolist()
    if len(rows) == 3:
        return [*rows, [0.0, 0.0, 0.0, 1.0]]
    x, y, z, w = rows[3]
    if max(abs(x), abs(y), abs(z), abs(w - 1)) > 1e-6:
        raise ValueError(
            f"{name} must have a last row of 0, 0, 0, 1, not {rows[3]} (is it transposed?)"
        )
    return rows


def faces(name: str, value: object, vertex_count: int, corners: int = 3) -> NDArray[np.uint32]:
    array = numbers(name, value, ("F" if corners == 3 else "L", corners))
    if array.dtype.kind == "f" and not (array == np.floor(array)).all():
        raise ValueError(f"{name} must hold whole numbers")
    if array.size and not 0 <= array.min().item() <= array.max().item() < vertex_count:
        row = int(np.argmax(((array < 0) | (array.astype(np.float64) >= vertex_count)).any(axis=1)))
        raise ValueError(
            f"{name} must hold indices of the {vertex_count} vertices, from 0, "
            f"and {name}[{row}] is {array[row].tolist()}"
        )
    return packed(array, np.uint32)


def attributes(name: str, value: object, vertex_count: int) -> NDArray[np.float32]:
    array = numbers(name, value, (vertex_count, "C"), (vertex_count,))
    return packed(array[:, None] if array.ndim == 1 else array, np.float32)


def color_scale(name: str, array: NDArray[Any]) -> int:
    """The value of white: 1 for floats, and 255 for integers.

    Integers that are only 0 and 1, as in `(1, 0, 0)`, count as floats unless they are `uint8`.
    """
    if array.dtype == np.uint8 or not array.size:
        return 255
    least, most = array.min().item(), array.max().item()
    is_float = array.dtype.kind == "f"
    # Floats may be outside 0..1 by 0.001, for rounding errors.
    if not (least >= -1e-3 and most <= (1.001 if is_float else 255)):
        raise ValueError(
            f"{name} must hold floats from 0 to 1 or integers from 0 to 255, "
            f"not {array.dtype} from {least:g} to {most:g}"
        )
    return 1 if is_float or most <= 1 else 255


def color_bytes(name: str, array: NDArray[Any]) -> NDArray[np.uint8]:
    if color_scale(name, array) == 1:
        array = np.rint(array.astype(np.float64) * 255)
    return packed(array, np.uint8)
