"""Texture lookups."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import torch

from .. import _checks as check
from .. import _native
from ._mipmaps import Mipmaps, levels_after, shape_of
from ._tensors import Gradients, Output, Saved, Tensor, checked, first_order, on_host, threads

if TYPE_CHECKING:
    from collections.abc import Sequence

_FILTERS = ("auto", "nearest", "linear", "linear-mipmap-nearest", "linear-mipmap-linear")


def _inputs(tensors: Sequence[Tensor | None], settings: dict[str, Any]) -> dict[str, Any]:
    uv, uv_da, bias, tex, *mipmaps = map(on_host, tensors)
    arrays = {"uv": uv, "uv_da": uv_da, "bias": bias, "tex": tex, "mipmaps": mipmaps}
    return {**arrays, **settings, "threads": threads()}


class _Texture(torch.autograd.Function):
    """The tensors are `uv`, `uv_da`, the bias, `tex` and those of its mipmaps."""

    @staticmethod
    def forward(ctx: Any, settings: dict[str, Any], uv: Tensor, *others: Tensor | None) -> Tensor:
        values = Output((*uv.shape[:3], settings["shape"][4]), uv.device)
        _native.texture(_inputs([uv, *others], settings), values.array)
        ctx.save_for_backward(uv, *others)
        ctx.settings = settings
        return values.tensor()

    @staticmethod
    @first_order
    def backward(ctx: Any, saved: Saved, of_values: Tensor) -> tuple[Tensor | None, ...]:
        levels, needed, settings = saved[3:], ctx.needs_input_grad[4:], ctx.settings
        of_places = Gradients(saved[:3], ctx.needs_input_grad[1:])
        sizes = [it.numel() for it in levels]
        of_texels = Output([sum(sizes) * any(needed)], torch.device("cpu"))
        outputs = [of_texels.array, *of_places.arrays]
        _native.texture_backward(_inputs(saved, settings), on_host(of_values), outputs)
        if not any(needed):
            return None, *of_places.tensors(), *(None for _ in levels)
        if settings["are_levels_derived"]:
            _native.fold_mipmaps(settings["shape"], of_texels.array, threads())
        each = zip(torch.split(of_texels.tensor(), sizes), levels, needed, strict=True)
        of_levels = (
            own.view(it.shape).to(it.device) if wanted else None for own, it, wanted in each
        )
        return None, *of_places.tensors(), *of_levels


def texture(
    tex: Tensor,
    uv: Tensor,
    uv_da: Tensor | None = None,
    mip_level_bias: Tensor | None = None,
    mip: Mipmaps | Sequence[Tensor] | None = None,
    filter_mode: str = "auto",
    boundary_mode: str = "wrap",
    max_mip_level: int | None = None,
) -> Tensor:
    """Read a texture at each pixel, as (N, H, W, C). t = 0 is its row 0.

    Args:
        tex: (N or 1, H, W, C), or for a cube (N or 1, 6, S, S, C) with OpenGL's faces.
        uv: (N, H, W, 2), or for a cube (N, H, W, 3).
        uv_da: The change of each of those along X and along Y, from `interpolate`.
        mip_level_bias: (N, H, W), added to the level. Without `uv_da` it is the level.
        mip: The levels after `tex`: a list of tensors that get their own gradients, or the result
            of `texture_construct_mip`. Otherwise they are made in each call. In a list, each level
            has half the sides of the one before, rounded down.
        filter_mode: `nearest`, `linear`, `linear-mipmap-nearest` or `linear-mipmap-linear`. `auto`
            is the last with `uv_da` or a bias, and otherwise `linear`.
        boundary_mode: `wrap`, `clamp`, `zero` or `cube`.
        max_mip_level: The last level that is made. It is ignored with `mip`.
    """
    is_cube = (
        check.choice("boundary_mode", boundary_mode, ("wrap", "clamp", "zero", "cube")) == "cube"
    )
    images = tuple(checked("uv", uv, ("N", "H", "W", 2 + is_cube)).shape[:3])
    shape = shape_of(tex, is_cube, images[0])
    has_level = uv_da is not None or mip_level_bias is not None
    if check.choice("filter_mode", filter_mode, _FILTERS) == "auto":
        filter_mode = "linear-mipmap-linear" if has_level else "linear"
    mipmaps: list[Tensor] = []
    if "mipmap" not in filter_mode:
        uv_da = mip_level_bias = None
    elif not has_level:
        raise ValueError(f"filter_mode {filter_mode!r} needs uv_da or mip_level_bias")
    else:
        check.optional(checked, "uv_da", uv_da, (*images, 2 * uv.shape[3]))
        check.optional(checked, "mip_level_bias", mip_level_bias, images)
        mipmaps, shape = levels_after(tex, shape, mip, max_mip_level)
    settings = {
        "shape": shape,
        "images": images,
        "filter_mode": filter_mode,
        "boundary_mode": boundary_mode,
        "are_levels_derived": bool(mipmaps) and not isinstance(mip, list | tuple),
    }
    values: Tensor = _Texture.apply(settings, uv, uv_da, mip_level_bias, tex, *mipmaps)
    return values
