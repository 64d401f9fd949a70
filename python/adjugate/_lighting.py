"""Lamps and environment lighting."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks as check
from . import _native, _pickling
from ._errors import warn

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

# An integer image that reaches this value probably holds sRGB bytes, and not linear light.
_MIN_BRIGHT_BYTE = 16


class Light:
    """A lamp: directional with only a `direction`, a point with only a `position`, else a spot.

    Args:
        position: Where it is. Its light falls off with the square of the distance.
        direction: The direction in which its light travels.
        color: Linear RGB, or one number. 1 makes a white, matte surface white at a distance of 1.
        angles: The degrees from a spot's axis between which it fades.
        range: The distance at which a point or a spot has faded to nothing.
        on_camera: Read `position` and `direction` in camera space.
        shadow: Whether it casts a shadow, in frames that have shadows.
    """

    def __init__(
        self,
        *,
        position: ArrayLike | None = None,
        direction: ArrayLike | None = None,
        color: ArrayLike = 1.0,
        angles: tuple[float, float] = (0.0, 45.0),
        range: float | None = None,
        on_camera: bool = False,
        shadow: bool = True,
    ) -> None:
        if position is None and direction is None:
            raise ValueError("a light needs a position, a direction or both")
        self._fields: dict[str, Any] = {
            "position": check.optional(check.point, "position", position),
            "direction": check.optional(check.point, "direction", direction),
            "color": check.rgb("color", color),
            "angles": check.finite("angles", angles, (2,)).tolist(),
            "range": check.optional(check.positive, "range", range),
            "on_camera": check.flag("on_camera", on_camera),
            "shadow": check.flag("shadow", shadow),
        }
        # The library checks the rest.
        _native.Options([], {"lights": [self._fields]})

    @staticmethod
    def _wrap(fields: dict[str, Any]) -> Light:
        light = object.__new__(Light)
        light._fields = fields
        return light

    @property
    def position(self) -> NDArray[np.float64] | None:
        """Where it is, unless it is directional."""
        return check.optional(check.finite, "position", self._fields["position"])

    @property
    def direction(self) -> NDArray[np.float64] | None:
        """The direction in which its light travels, unless it is a point."""
        return check.optional(check.finite, "direction", self._fields["direction"])

    @property
    def color(self) -> NDArray[np.float64]:
        """Its linear RGB."""
        return np.array(self._fields["color"])

    def __repr__(self) -> str:
        shown = ("position", "direction", "color", "range", "on_camera")
        given = (f"{name}={self._fields[name]}" for name in shown if self._fields[name])
        unshadowed = "" if self._fields["shadow"] else ", shadow=False"
        return f"<adjugate.Light: {', '.join(given)}{unshadowed}>"

    def __getstate__(self) -> _pickling.State:
        return _pickling.stamped(**self._fields)

    def __setstate__(self, state: _pickling.State) -> None:
        self._fields = {"shadow": True, **_pickling.opened(state, self)}


def _linear_pixels(name: str, image: Any) -> NDArray[np.float32]:
    """(H, W, 3) linear light from an array or a Pillow image."""
    if hasattr(image, "getbands"):
        if image.mode == "I":
            raise ValueError(
                f"{name} has Pillow's mode 'I', which does not say what white is: "
                "give an array of uint8, uint16 or floats"
            )
        if image.mode != "F" and not image.mode.startswith("I;16"):
            image = image.convert("RGBA")
    array = np.atleast_3d(check.numbers(name, image, ("H", "W", (1, 3, 4)), ("H", "W")))[..., :3]
    if array.dtype.kind == "u" and array.itemsize <= 2:
        white = 256**array.itemsize - 1
        array = check.packed(_native.linear_from_srgb(np.arange(white + 1) / white), "f")[array]
    elif array.dtype.kind != "f" and array.max(initial=0) >= _MIN_BRIGHT_BYTE:
        warn(
            f"{name} holds {array.dtype} up to {array.max()}, which is read as linear light, "
            "with white at 1: give uint8 for sRGB, or floats"
        )
    return check.packed(np.broadcast_to(array, (*array.shape[:2], 3)), np.float32)


class Environment:
    """An equirectangular panorama that lights a scene. It is blurred once, on first use.

    Args:
        source: A `.hdr`, `.exr`, PNG or JPEG file, a Pillow image, or an array of grey, RGB or
            RGBA. Floats are linear light, and `uint8` and `uint16` are sRGB. Alpha is ignored.
            Its middle looks along +x.
        up: Where its top row is in the world.
    """

    def __init__(self, source: check.Path | ArrayLike, *, up: ArrayLike = (0, 1, 0)) -> None:
        self._up = check.point("up", up)
        if isinstance(source, str | bytes | os.PathLike):
            self._native = _native.Panorama.load(check.path("source", source), self._up)
        else:
            self._native = _native.Panorama(_linear_pixels("source", source), self._up)

    def __repr__(self) -> str:
        width, height = self._native.size
        return f"<adjugate.Environment: {width}x{height}>"

    def __getstate__(self) -> _pickling.State:
        return _pickling.stamped(source=self._native.pixels(), up=self._up)

    def __setstate__(self, state: _pickling.State) -> None:
        vars(self).update(vars(Environment(**_pickling.opened(state, self))))


@functools.lru_cache(maxsize=4)
def _from_file(path: str, _version: tuple[int, ...]) -> Environment:
    return Environment(path)


def environment(name: str, value: object) -> str | _native.Panorama:
    """An option's value for the native module. A file is read again only if it has changed."""
    if isinstance(value, Environment):
        return value._native
    if not isinstance(value, str | bytes | os.PathLike):
        raise check.wrong_type(
            name, "'studio', 'gradient', a path or an adjugate.Environment", value
        )
    if isinstance(value, str) and value.isalpha() and not os.path.isfile(value):
        return value
    path = check.path(name, value)
    status = os.stat(path)
    return _from_file(path, (status.st_ino, status.st_size, status.st_mtime_ns))._native


def lights(name: str, value: object) -> str | list[dict[str, Any] | str]:
    """An option's value for the native module. The caller has replaced `model` by a scene's own."""
    if isinstance(value, str):
        is_studio = check.choice(name, value, ("studio", "model", "none")) == "studio"
        return "studio" if is_studio else []
    if not isinstance(value, Iterable):
        raise check.wrong_type(name, "'studio', 'model', 'none' or a list of lights", value)
    return [
        it
        if isinstance(it, str) and it == "studio"
        else check.of_type(f"each of {name}", it, Light, "an adjugate.Light")._fields
        for it in value
    ]
