"""Vertex attributes at each pixel."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

import torch

from .. import _checks as check
from .. import _native
from ._tensors import (
    Gradients,
    Output,
    Saved,
    Tensor,
    checked,
    first_order,
    on_host,
    threads,
    triangles,
)


def _inputs(
    attr: Tensor, rast: Tensor, rast_db: Tensor | None, tri: Tensor, diff_attrs: list[int]
) -> dict[str, Any]:
    return {
        "attr": on_host(attr),
        "vertices": attr.shape[-2],
        "channels": attr.shape[-1],
        "tri": on_host(tri),
        "rast": on_host(rast),
        "rast_db": on_host(rast_db),
        "diff_attrs": diff_attrs,
        "images": tuple(rast.shape[:3]),
        "threads": threads(),
    }


class _Interpolate(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        attr: Tensor,
        rast: Tensor,
        rast_db: Tensor | None,
        tri: Tensor,
        diff_attrs: list[int],
    ) -> tuple[Tensor, Tensor]:
        counts = attr.shape[-1], 2 * len(diff_attrs)
        values, slopes = (Output((*rast.shape[:3], count), attr.device) for count in counts)
        _native.interpolate(
            _inputs(attr, rast, rast_db, tri, diff_attrs), [values.array, slopes.array]
        )
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(attr, rast, rast_db, tri)
        ctx.diff_attrs = diff_attrs
        return values.tensor(), slopes.tensor()

    @staticmethod
    @first_order
    def backward(ctx: Any, saved: Saved, *given: Tensor | None) -> tuple[Tensor | None, ...]:
        attr, rast, rast_db, tri = saved
        gradients = Gradients([attr, rast, rast_db], ctx.needs_input_grad)
        inputs = _inputs(attr, rast, rast_db, tri, ctx.diff_attrs)
        _native.interpolate_backward(inputs, [on_host(it) for it in given], gradients.arrays)
        return *gradients.tensors(), None, None


def _channels(diff_attrs: object, count: int) -> list[int]:
    if diff_attrs is None:
        return []
    if isinstance(diff_attrs, str):
        check.choice("diff_attrs", diff_attrs, ("all",))
        return list(range(count))
    if not isinstance(diff_attrs, Iterable):
        raise check.wrong_type("diff_attrs", "a list of channels or 'all'", diff_attrs)
    return [check.integer("each of diff_attrs", it, -count, count - 1) % count for it in diff_attrs]


def interpolate(
    attr: Tensor,
    rast: Tensor,
    tri: Tensor,
    rast_db: Tensor | None = None,
    diff_attrs: Iterable[int] | Literal["all"] | None = None,
) -> tuple[Tensor, Tensor]:
    """Blend the attributes of each pixel's three vertices. Empty pixels are zero.

    Args:
        attr: (N or 1, V, C) or (V, C).
        rast: From `rasterize`.
        tri: (T, 3) int32 indices into `attr`, for each triangle that was rasterized.
        rast_db: From `rasterize`, for `diff_attrs`.
        diff_attrs: The channels whose change per pixel is wanted, or "all".

    Returns:
        The values, (N, H, W, C), and (dA/dX, dA/dY) of each of `diff_attrs` in turn. Without
        `rast_db`, that second result has no channels.
    """
    checked("rast", rast, ("N", "H", "W", 4))
    checked("attr", attr, (tuple({1, len(rast)}), "V", "C"), ("V", "C"))
    channels = _channels(diff_attrs, attr.shape[-1])
    channels = [] if rast_db is None else channels
    rast_db = checked("rast_db", rast_db, tuple(rast.shape)) if channels else None
    values, slopes = _Interpolate.apply(attr, rast, rast_db, triangles(tri), channels)
    return values, slopes
