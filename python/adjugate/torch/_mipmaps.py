"""The mipmaps of a texture. No lookup copies a level."""

from __future__ import annotations

import math
from typing import Any

import torch

from .. import _checks as check
from .. import _native
from ._tensors import Output, Tensor, checked, on_host, threads

# (textures, faces, height, width, channels, mipmap levels)
Shape = tuple[int, ...]


def shape_of(tex: object, is_cube: bool, count: int | None = None) -> Shape:
    """The shape of a checked `tex` without mipmaps. `count` is the number of images."""
    first = "N" if count is None else tuple({1, count})
    shape = checked(
        "tex", tex, (first, 6, "S", "S", "C") if is_cube else (first, "H", "W", "C")
    ).shape
    return shape[0], 6 if is_cube else 1, *shape[-3:], 1


def _last_level(max_mip_level: object) -> int | None:
    return check.optional(check.integer, "max_mip_level", max_mip_level, 0, check.MAX_U32)


class Mipmaps:
    """What `texture_construct_mip` returns."""

    def __init__(self, tex: Tensor, shape: Shape, max_mip_level: object) -> None:
        levels, values = _native.mipmap_shape(shape, _last_level(max_mip_level))
        self._shape = (*shape[:5], levels)
        output = Output([values - tex.numel()], torch.device("cpu"))
        _native.build_mipmaps(self._shape, on_host(tex), output.array, threads())
        # The levels after `tex`, end to end.
        self._levels = output.tensor()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Some pickles hold all levels in `_output`, the first included.
        if "_output" in state:
            first = math.prod(state["_shape"][:5])
            state = {"_shape": state["_shape"], "_levels": state["_output"].tensor()[first:]}
        vars(self).update(state)

    def __repr__(self) -> str:
        _, _, height, width, _, levels = self._shape
        return f"<adjugate.torch.Mipmaps: {levels} levels of {height}x{width}>"


def texture_construct_mip(
    tex: Tensor, max_mip_level: int | None = None, cube_mode: bool = False
) -> Mipmaps:
    """Make the mipmaps of a texture that does not change, for the `mip` of `texture`.

    Args:
        tex: As for `texture`.
        max_mip_level: The last level. The default goes down to one texel.
        cube_mode: Whether `tex` is a cube map.
    """
    return Mipmaps(tex, shape_of(tex, check.flag("cube_mode", cube_mode)), max_mip_level)


def levels_after(
    tex: Tensor, shape: Shape, mip: object, max_mip_level: object
) -> tuple[list[Tensor], Shape]:
    """The tensors that hold a texture's further levels, and the shape of all."""
    _last_level(max_mip_level)
    if isinstance(mip, list | tuple):
        levels = [tex]
        for index, level in enumerate(mip):
            *outer, height, width, channels = levels[-1].shape
            if height * width == 1:
                raise ValueError(f"mip[{index}] follows a level of 1x1, which cannot be halved")
            halved = *outer, max(height // 2, 1), max(width // 2, 1), channels
            levels.append(checked(f"mip[{index}]", level, halved))
        return levels[1:], (*shape[:5], len(levels))
    if mip is None:
        mip = Mipmaps(tex, shape, max_mip_level)
    kept = check.of_type("mip", mip, Mipmaps, "a list of tensors, or from texture_construct_mip")
    if kept._shape[:5] != shape[:5]:
        raise ValueError("mip was made from a texture of another shape than tex")
    return [kept._levels], kept._shape
