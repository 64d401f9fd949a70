"""The gradient of every visible boundary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import torch

from .. import _native
from ._cameras import rays_of
from ._rasterize import drawing
from ._tensors import Output, Saved, Tensor, checked, first_order, on_host, triangles

if TYPE_CHECKING:
    from .._camera import Camera


class _EdgeGradients(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, color: Tensor, pos: Tensor, rast: Tensor, tri: Tensor, rays: _native.Rays | None
    ) -> Tensor:
        ctx.save_for_backward(color, pos, rast, tri)
        ctx.rays = rays
        # A copy, so that the caller may change the result in place.
        return color.clone()

    @staticmethod
    @first_order
    def backward(ctx: Any, saved: Saved, of_color: Tensor) -> tuple[Tensor | None, ...]:
        color, pos, rast, tri = saved
        if not ctx.needs_input_grad[1]:
            return of_color, None, None, None, None
        of_pos = Output(pos.shape, pos.device)
        given = [on_host(it) for it in (rast, color, of_color)]
        _native.edge_gradients(drawing(pos, tri, rast.shape[:3]), ctx.rays, given, of_pos.array)
        return of_color, of_pos.tensor(), None, None, None


def edge_gradients(
    color: Tensor, rast: Tensor, pos: Tensor, tri: Tensor, camera: Camera | None = None
) -> Tensor:
    """Return `color` as it is. Backwards, give `pos` the gradient of every visible boundary.

    Those are silhouettes, overlaps and intersections, however fine the mesh. Use it in place of
    `antialias`, and not beside it. Faces that meet along an edge are one surface, so a change of
    colour between them is no boundary.

    Args:
        color: (N, H, W, C).
        rast: From `rasterize`, or from `rasterize_camera`.
        pos: As it was rasterized: in clip space, or with `camera` in camera space.
        tri: As it was rasterized.
        camera: That of `rasterize_camera`.
    """
    images = tuple(checked("rast", rast, ("N", "H", "W", 4)).shape[:3])
    checked("color", color, (*images, "C"))
    rays, axes = (None, 4) if camera is None else (rays_of(camera), 3)
    if camera is not None and images[1:] != (camera.height, camera.width):
        raise ValueError(
            f"rast must have the camera's {camera.height} rows of {camera.width}, not {images[1:]}"
        )
    checked("pos", pos, (images[0], "V", axes), ("V", axes))
    vertices = pos.shape[-2]
    if triangles(tri).numel() and not 0 <= int(tri.min()) <= int(tri.max()) < vertices:
        row = int(((tri < 0) | (tri >= vertices)).any(dim=1).nonzero()[0])
        raise ValueError(
            f"tri[{row}] is {tri[row].tolist()}, but there are only {vertices} vertices"
        )
    same: Tensor = _EdgeGradients.apply(color, pos, rast.detach(), tri, rays)
    return same
