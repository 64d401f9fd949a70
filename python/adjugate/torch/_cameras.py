"""Camera-space points through a camera's K and lens."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import torch

from .. import _checks as check
from .. import _native
from .._camera import Camera
from ._context import Context
from ._rasterize import drawing
from ._tensors import Output, Saved, Tensor, checked, first_order, on_host, threads, triangles


def _camera(value: object) -> Camera:
    return check.of_type("camera", value, Camera, "an adjugate.Camera")


def rays_of(value: object) -> _native.Rays:
    """A camera's rays. Those of the last few are kept, since a lens's take longer than a step."""
    camera = _camera(value)
    if max(camera.width, camera.height) > _native.MAX_FRAME_SIZE:
        raise ValueError(
            f"camera must have sides of at most {_native.MAX_FRAME_SIZE}, not "
            f"{camera.width}x{camera.height}: camera.resized(width, height) rescales it"
        )
    return _rays(camera.replace(camera_from_world=np.eye(4), name=None, index=None))


@functools.lru_cache(maxsize=8)
def _rays(camera: Camera) -> _native.Rays:
    return _native.Rays(camera._native, threads())


class _RasterizeCamera(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, points: Tensor, tri: Tensor, context: Context, camera: Camera, grad_db: bool
    ) -> tuple[Tensor, Tensor]:
        ctx.rays, ctx.grad_db = rays_of(camera), grad_db
        images = len(points), camera.height, camera.width
        outputs = [Output((*images, count), points.device) for count in (4, 4 * context.output_db)]
        inputs, arrays = drawing(points, tri, images), [it.array for it in outputs]
        _native.rasterize_camera(context._renderer(), ctx.rays, inputs, arrays)
        rast, rast_db = (output.tensor() for output in outputs)
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(points, tri, rast)
        return rast, rast_db

    @staticmethod
    @first_order
    def backward(
        ctx: Any, saved: Saved, of_rast: Tensor | None, of_rast_db: Tensor | None
    ) -> tuple[Tensor | None, ...]:
        points, tri, rast = saved
        of_points = Output(points.shape, points.device)
        inputs = drawing(points, tri, rast.shape[:3])
        given = [on_host(it) for it in (rast, of_rast, of_rast_db if ctx.grad_db else None)]
        _native.rasterize_camera_backward(ctx.rays, inputs, given, of_points.array)
        return of_points.tensor(), None, None, None, None


def rasterize_camera(
    glctx: Context, points: Tensor, tri: Tensor, camera: Camera, grad_db: bool = True
) -> tuple[Tensor, Tensor]:
    """As `rasterize`, through a camera's K and lens. Row 0 is the top row.

    Args:
        glctx: Any context.
        points: (N, V, 3) in camera space: x right, y down and z forward.
        tri: (T, 3) int32.
        camera: Its K, lens, size, near and far are used. Its pose is not: move the points.
        grad_db: Whether the gradient of `rast_db` reaches `points` too.

    Returns:
        `rast`, (N, H, W, 4) of (u, v, depth, ID + 1) on each pixel's own ray, and `rast_db`. Depth
        is camera-space z, and has a gradient.
    """
    context = check.of_type("glctx", glctx, Context, "a context of adjugate.torch")
    arguments = checked("points", points, ("N", "V", 3)), triangles(tri), context, _camera(camera)
    rast, rast_db = _RasterizeCamera.apply(*arguments, check.flag("grad_db", grad_db))
    return rast, rast_db


def _projected(camera: Camera, points: Tensor, of_pixels: Tensor | None) -> Tensor:
    """The pixels, or given their gradient, that of the points."""
    output = np.empty((*points.shape[:-1], 2 if of_pixels is None else 3))
    given = None if of_pixels is None else on_host(of_pixels.cpu().double())
    in_doubles = on_host(points.cpu().double())
    _native.project(camera._native, in_doubles, given, output if output.size else None, threads())
    return torch.from_numpy(output).to(points)


class _Project(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, points: Tensor, camera: Camera) -> Tensor:
        ctx.save_for_backward(points)
        ctx.camera = camera
        return _projected(camera, points, None)

    @staticmethod
    @first_order
    def backward(ctx: Any, saved: Saved, of_pixels: Tensor) -> tuple[Tensor, None]:
        return _projected(ctx.camera, saved[0], of_pixels), None


def project(camera: Camera, points: Tensor) -> Tensor:
    """The (..., 2) columns and rows of (..., 3) camera-space points, in float32 or float64.

    The camera's pose is not used. A point that has no pixel, as behind a pinhole, gives NaN and
    gets no gradient.
    """
    given = check.of_type("points", points, Tensor, "a torch.Tensor")
    dtype = torch.float64 if given.dtype == torch.float64 else torch.float32
    if given.shape[-1:] != (3,):
        raise ValueError(f"points must have the shape (..., 3), not {tuple(given.shape)}")
    checked("points", given, tuple(given.shape), dtype=dtype)
    pixels: Tensor = _Project.apply(given, _camera(camera))
    return pixels
