"""The outputs and the options of a frame, under the command's names."""

from __future__ import annotations

import codecs
import functools
import os
import re
import stat
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np

from . import _checks as check
from . import _lighting, _meshes, _native, _pickling
from ._errors import FileError
from ._materials import Texture

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

DEFAULT_OUTPUTS = ("depth", "ids")
Outputs = str | Iterable[str]
_Lamps = Iterable[_lighting.Light | Literal["studio"] | Sequence[_lighting.Light]]


class Shader:
    """WGSL that defines `fn shade(fragment: Fragment) -> vec4f`. It needs the GPU backend.

    Args:
        source: The text. A fault in it raises `ValueError`, with its line.
        name: What errors call it.
    """

    def __init__(self, source: str, name: str = "shader") -> None:
        self._name, self._source = check.text("name", name), check.text("source", source)
        self._native = _compiled(self._name, self._source)

    def __repr__(self) -> str:
        return f"<adjugate.Shader {self._name!r}: {len(self._source.splitlines())} lines>"

    def __getstate__(self) -> _pickling.State:
        return _pickling.stamped(source=self._source, name=self._name)

    def __setstate__(self, state: _pickling.State) -> None:
        vars(self).update(vars(Shader(**_pickling.opened(state, self))))


# A renderer compiles a pipeline for each native shader that it has not seen.
_compiled = functools.lru_cache(maxsize=32)(_native.Shader)


class Options(TypedDict, total=False):
    """The keywords that say how a frame is drawn. `None` is the same as leaving one out."""

    cull: Literal["auto", "none", "back", "front"] | None
    """The faces to leave out. `auto` follows each material's `double_sided`."""
    clip_planes: ArrayLike | None
    """Up to 8 rows of (A, B, C, D), each of which keeps Ax + By + Cz + D >= 0 in world space."""
    layer: int | None
    """The data outputs describe this surface along each ray, from 0."""
    normal_space: Literal["world", "camera"] | None
    """The axes of the `normals` output."""
    normal_source: Literal["vertex", "face", "mapped"] | None
    """The `normals` output: the vertices' (default), the triangle's, or after the normal map."""
    orient_normals: bool | None
    """Flip the `normals` output on back faces, as shading does."""
    shading: Literal["lit", "unlit", "normals", "wireframe"] | None
    """The shading mode. The default is `lit`."""
    msaa: Literal[1, 4, 8] | None
    """Samples per pixel, for colour only. The default is 4."""
    supersample: bool | None
    """Shade once per sample, instead of once per triangle in each pixel."""
    background: str | ArrayLike | None
    """`#rrggbb`, `#rrggbbaa`, `transparent` (the default), RGB or RGBA numbers, `environment`, or
    an sRGB image of (H, W, 3 or 4), which is stretched over the camera's."""
    shadows: Literal["none", "lamps", "all"] | None
    """The light that the scene blocks. `all` adds the environment's. The default is `none`."""
    ground: bool | None
    """Add a floor under the scene that shows only the shadows on it. It is in no data output."""
    ground_up: ArrayLike | None
    """The ground's normal. The default is +y or +z, whichever is upright in the picture."""
    environment: _lighting.Environment | check.Path | None
    """The environment lighting: `studio` (the default), `gradient`, or a panorama's file."""
    environment_rotation: float | None
    """Turns the environment about its up axis, in degrees counter-clockwise as seen from above."""
    lights: Literal["studio", "model", "none"] | _Lamps | None
    """Up to 16 lamps. The default is `studio`, or `none` in an environment of your own.
    `["studio", lamp]` adds one to the studio's. `render` also takes a list for each world."""
    exposure: float | None
    """In stops, each of which doubles the brightness of all surfaces."""
    tone_map: Literal["none", "neutral"] | None
    """`none` clamps at white, and `neutral` is Khronos's PBR Neutral."""
    anisotropy: int | None
    """The largest ratio of anisotropic texture filtering, from 1 to the default of 16."""
    point_size: float | None
    """The side of a point's square, in pixels. The default is 1."""
    line_width: float | None
    """The width of a line, in pixels. The default is 1."""
    shader: Shader | check.Path | None
    """A shading function of your own, or the path of its WGSL file."""
    uniforms: Iterable[ArrayLike] | None
    """The shader's `uniforms`, of one to four numbers each."""
    viewport: tuple[int, int, int, int] | None
    """(x, y, width, height): where in the frame the camera's image lies."""
    scissor: tuple[int, int, int, int] | None
    """(x, y, width, height): the pixels outside it stay empty."""


class ViewOptions(Options, total=False):
    """`Options`, and the keywords that change every camera."""

    size: tuple[int, int] | None
    """The frame's (width, height). It rescales a camera's intrinsics."""
    near: float | None
    """The near plane's depth, in place of the camera's."""
    far: float | None
    """The far plane's depth, in place of the camera's."""


def _clip_planes(name: str, value: object) -> list[list[float]]:
    planes: list[list[float]] = check.finite(name, value, ("N", 4), (4,)).reshape(-1, 4).tolist()
    if len(planes) > _native.MAX_CLIP_PLANES:
        raise ValueError(
            f"{name} must have at most {_native.MAX_CLIP_PLANES} rows, not {len(planes)}"
        )
    return planes


def _msaa(name: str, value: object) -> int:
    samples = check.number(name, value)
    if samples not in _native.SAMPLE_COUNTS:
        *others, last = map(str, _native.SAMPLE_COUNTS)
        raise ValueError(f"{name} must be {', '.join(others)} or {last}, not {samples:g}")
    return int(samples)


def _exposure(name: str, value: object) -> float:
    return check.number(name, value, -_native.MAX_EXPOSURE, _native.MAX_EXPOSURE)


def _pixels(name: str, value: object) -> float:
    return check.number(name, check.positive(name, value), 0, _native.MAX_POINT_SIZE)


def _has_rows(value: object) -> bool:
    """Whether it has the three axes of an image."""
    if isinstance(value, list | tuple):
        return len(value) > 0 and isinstance(value[0], list | tuple | np.ndarray)
    return getattr(value, "ndim", 0) == 3


def _background(name: str, value: object) -> list[int] | str | _native.Texture:
    if isinstance(value, Texture):
        return value._native
    if not isinstance(value, str):
        if hasattr(value, "getbands") or _has_rows(value):
            return _native.Texture(_meshes.rgba(name, value))
        channels = check.color_bytes(name, check.numbers(name, value, ((3, 4),))).tolist()
    elif value.lower() == "environment":
        return "environment"
    elif value.lower() == "transparent":
        channels = [0] * 4
    elif re.fullmatch("#?([0-9a-fA-F]{2}){3,4}", value):
        channels = list(bytes.fromhex(value.lstrip("#")))
    else:
        raise ValueError(
            f"{name} must be #rrggbb, #rrggbbaa, transparent or numbers, or else environment or "
            f"an image, not {value!r}"
        )
    return [*channels, 255][:4]


def _shader(name: str, value: object) -> _native.Shader:
    if isinstance(value, Shader):
        return value._native
    if isinstance(value, str) and "fn shade" in value:
        raise ValueError(
            f"{name} must be a path or an adjugate.Shader: pass WGSL as Shader(source)"
        )
    path = check.path(name, value)
    # Opening a named pipe would wait for a writer.
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise FileError(f"{path}: this is not a regular file")
    with open(path, "rb") as file:
        raw = file.read(_native.MAX_SHADER_BYTES)
    if len(raw) == _native.MAX_SHADER_BYTES:
        raise FileError(f"{path}: a shader must be smaller than 1 MiB")
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    source = raw.decode("utf-16" if is_wide else "utf-8", errors="replace")
    return _compiled(path.encode(errors="replace").decode(), source)


def _uniforms(name: str, value: object) -> list[list[float]]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise check.wrong_type(name, "a list of up to four numbers each", value)
    uniforms = []
    for index, row in enumerate(value):
        numbers = check.finite(f"{name}[{index}]", row, ((1, 2, 3, 4),), (), dtype=np.float32)
        uniforms.append([*numbers.ravel().tolist(), 0.0, 0.0, 0.0][:4])
    return uniforms


def _rectangle(name: str, value: object) -> tuple[int, ...]:
    most = 2**31 - 1
    parts = check.items(name, value, 4, "(x, y, width, height)")
    return tuple(
        check.integer(f"{name}[{index}]", part, -most if index < 2 else 0, most)
        for index, part in enumerate(parts)
    )


# For options that are names, such as `cull`, the native module checks the name.
_CHECKS: dict[str, Callable[[str, Any], object]] = {
    "cull": check.text,
    "clip_planes": _clip_planes,
    "layer": lambda name, value: check.integer(name, value, 0, _native.MAX_LAYER),
    "normal_space": check.text,
    "normal_source": check.text,
    "orient_normals": check.flag,
    "shading": check.text,
    "msaa": _msaa,
    "supersample": check.flag,
    "background": _background,
    "shadows": check.text,
    "ground": check.flag,
    "ground_up": check.point,
    "environment": _lighting.environment,
    "environment_rotation": check.number,
    "lights": _lighting.lights,
    "exposure": _exposure,
    "tone_map": check.text,
    "anisotropy": lambda name, value: check.integer(name, value, 1, _native.MAX_ANISOTROPY),
    "point_size": _pixels,
    "line_width": _pixels,
    "shader": _shader,
    "uniforms": _uniforms,
    "viewport": _rectangle,
    "scissor": _rectangle,
}


def native_options(
    outputs: object, options: Mapping[str, object], others: Iterable[str] = ()
) -> _native.Options:
    """Check a call's outputs and options. `others` are keywords that the caller reads itself."""
    is_names = type(outputs) is tuple and all(type(name) is str for name in outputs)
    if (is_names or type(outputs) is str) and not options:
        return _without_options(outputs)
    return _checked(outputs, options, others)


@functools.lru_cache(maxsize=32)
def _without_options(outputs: object) -> _native.Options:
    return _checked(outputs, {}, ())


def _checked(
    outputs: object, options: Mapping[str, object], others: Iterable[str]
) -> _native.Options:
    if not isinstance(outputs, Iterable):
        raise check.wrong_type("outputs", "a list of names", outputs)
    names = [outputs] if isinstance(outputs, str) else outputs
    unique = list(dict.fromkeys(check.text("each of outputs", name) for name in names))
    settings: dict[str, object] = {"msaa": 4}
    for name, value in options.items():
        if name not in _CHECKS and name not in others:
            known = ", ".join([*_CHECKS, *others])
            raise TypeError(f"there is no option {name!r}; the options are {known}")
        if name in _CHECKS and value is not None:
            settings[name] = _CHECKS[name](name, value)
    if settings.get("uniforms") and "shader" not in settings:
        raise ValueError("uniforms needs a shader")
    return _native.Options(unique, settings)
