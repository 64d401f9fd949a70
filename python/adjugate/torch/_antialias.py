"""Blending across silhouettes, which gives visibility a gradient."""

from __future__ import annotations

from typing import Any

import torch

from .. import _checks as check
from .. import _native, _pickling
from ._rasterize import drawing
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


class TopologyHash:
    """What `antialias_construct_topology_hash` returns. It can be copied and pickled."""

    def __init__(self, tri: Tensor) -> None:
        self._tri = on_host(triangles(tri)).copy()
        self._native = _native.Neighbours(self._tri, threads())

    def __repr__(self) -> str:
        return f"<adjugate.torch.TopologyHash: {len(self._tri)} triangles>"

    def __getstate__(self) -> _pickling.State:
        return _pickling.stamped(tri=self._tri)

    def __setstate__(self, state: _pickling.State) -> None:
        vars(self).update(vars(TopologyHash(torch.tensor(_pickling.opened(state, self)["tri"]))))


def antialias_construct_topology_hash(tri: Tensor) -> TopologyHash:
    """Find the neighbours of each triangle once, for the `topology_hash` of `antialias`."""
    return TopologyHash(tri)


class _Antialias(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, color: Tensor, pos: Tensor, crossings: _native.Crossings, boost: float
    ) -> Tensor:
        blended = Output(color.shape, color.device)
        crossings.forward(on_host(color), blended.array, threads())
        ctx.save_for_backward(color, pos)
        ctx.crossings, ctx.boost = crossings, boost
        return blended.tensor()

    @staticmethod
    @first_order
    def backward(ctx: Any, saved: Saved, of_blended: Tensor) -> tuple[Tensor | None, ...]:
        color, pos = saved
        gradients = Gradients([color, pos], ctx.needs_input_grad)
        ctx.crossings.backward(
            [on_host(color), on_host(of_blended)], ctx.boost, gradients.arrays, threads()
        )
        return *gradients.tensors(), None, None


def antialias(
    color: Tensor,
    rast: Tensor,
    pos: Tensor,
    tri: Tensor,
    topology_hash: TopologyHash | None = None,
    pos_gradient_boost: float = 1.0,
) -> Tensor:
    """Blend neighbouring pixels across the silhouette edges that pass between their centres.

    Triangles are neighbours if they share two indices, so an edge between copies of its vertices is
    always a silhouette.

    Args:
        color: (N, H, W, C).
        rast: From `rasterize`.
        pos: As it was rasterized.
        tri: As it was rasterized.
        topology_hash: From `antialias_construct_topology_hash`. Otherwise it is made in each call.
        pos_gradient_boost: Multiplies the gradient of `pos`.
    """
    images = tuple(checked("rast", rast, ("N", "H", "W", 4)).shape[:3])
    checked("color", color, (*images, "C"))
    checked("pos", pos, (images[0], "V", 4), ("V", 4))
    boost = check.number("pos_gradient_boost", pos_gradient_boost)
    if topology_hash is None:
        topology_hash = TopologyHash(tri)
    expected = "from antialias_construct_topology_hash"
    neighbours = check.of_type("topology_hash", topology_hash, TopologyHash, expected)._native
    crossings = _native.Crossings(drawing(pos, triangles(tri), images), neighbours, on_host(rast))
    blended: Tensor = _Antialias.apply(color, pos, crossings, boost)
    return blended
