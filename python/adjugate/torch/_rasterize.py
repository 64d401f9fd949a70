"""From clip-space triangles to the visible one at each pixel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import torch

from .. import _checks as check
from .. import _native
from ._context import Context
from ._tensors import Output, Saved, Tensor, checked, first_order, on_host, threads, triangles

if TYPE_CHECKING:
    from collections.abc import Sequence

    from typing_extensions import Self


def drawing(
    pos: Tensor, tri: Tensor, images: Sequence[int], ranges: Tensor | None = None
) -> dict[str, Any]:
    """The native module's description of what is drawn."""
    return {
        "pos": on_host(pos),
        "vertices": pos.shape[-2],
        "tri": on_host(tri),
        "ranges": None if ranges is None else on_host(ranges),
        "images": tuple(images),
        "threads": threads(),
    }


class _Call:
    """Checked arguments."""

    def __init__(
        self,
        glctx: object,
        pos: object,
        tri: object,
        resolution: object,
        ranges: object,
        grad_db: object,
    ) -> None:
        self.context = check.of_type("glctx", glctx, Context, "a context of adjugate.torch")
        self.pos, self.tri = checked("pos", pos, ("N", "V", 4), ("V", 4)), triangles(tri)
        sides = check.items("resolution", resolution, 2, "(height, width)")
        height, width = (
            check.integer("resolution", side, 0, _native.MAX_FRAME_SIZE) for side in sides
        )
        self.ranges, count = None, len(self.pos)
        if self.pos.ndim == 2:
            if ranges is None:
                raise ValueError(
                    "pos of the shape (V, 4) needs ranges; for one image, pass pos[None]"
                )
            self.ranges = checked("ranges", ranges, ("N", 2), dtype=torch.int32)
            count = len(self.ranges)
        self.images, self.grad_db = (count, height, width), check.flag("grad_db", grad_db)


class _Rasterize(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, pos: Tensor, call: _Call, peeler: _native.Peeler | None
    ) -> tuple[Tensor, Tensor]:
        outputs = [
            Output((*call.images, count), pos.device) for count in (4, 4 * call.context.output_db)
        ]
        inputs = drawing(pos, call.tri, call.images, call.ranges)
        _native.rasterize(call.context._renderer(), peeler, inputs, [it.array for it in outputs])
        rast, rast_db = (output.tensor() for output in outputs)
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(pos, call.tri, rast)
        ctx.grad_db = call.grad_db
        return rast, rast_db

    @staticmethod
    @first_order
    def backward(
        ctx: Any, saved: Saved, of_rast: Tensor | None, of_rast_db: Tensor | None
    ) -> tuple[Tensor, None, None]:
        pos, tri, rast = saved
        of_pos = Output(pos.shape, pos.device)
        given = [on_host(it) for it in (rast, of_rast, of_rast_db if ctx.grad_db else None)]
        _native.rasterize_backward(drawing(pos, tri, rast.shape[:3]), given, of_pos.array)
        return of_pos.tensor(), None, None


def _draw(call: _Call, peeler: _native.Peeler | None) -> tuple[Tensor, Tensor]:
    rast, rast_db = _Rasterize.apply(call.pos, call, peeler)
    return rast, rast_db


def rasterize(
    glctx: Context,
    pos: Tensor,
    tri: Tensor,
    resolution: Sequence[int],
    ranges: Tensor | None = None,
    grad_db: bool = True,
) -> tuple[Tensor, Tensor]:
    """Find the nearest triangle at each pixel. Row 0 is at y = -1, and no face is culled.

    Args:
        glctx: Any context.
        pos: OpenGL clip space: (N, V, 4), or (V, 4) with `ranges`.
        tri: (T, 3) int32.
        resolution: (height, width).
        ranges: (N, 2) int32: for each image, its first triangle and their number. It is ignored
            for a `pos` of (N, V, 4).
        grad_db: Whether the gradient of `rast_db` reaches `pos` too.

    Returns:
        `rast`, (N, H, W, 4) of (u, v, z/w, ID + 1) and zero where empty, and `rast_db`,
        (N, H, W, 4) of (du/dX, du/dY, dv/dX, dv/dY).
    """
    return _draw(_Call(glctx, pos, tri, resolution, ranges, grad_db), None)


class DepthPeeler:
    """A context manager that draws the surfaces along each ray in turn, and coincident ones once.

    The arguments are those of `rasterize`.
    """

    def __init__(
        self,
        glctx: Context,
        pos: Tensor,
        tri: Tensor,
        resolution: Sequence[int],
        ranges: Tensor | None = None,
        grad_db: bool = True,
    ) -> None:
        self._call = _Call(glctx, pos, tri, resolution, ranges, grad_db)
        self._peeler: _native.Peeler | None = None

    def __enter__(self) -> Self:
        self._peeler = _native.Peeler()
        return self

    def __exit__(self, *exception: object) -> None:
        self._peeler = None

    def rasterize_next_layer(self) -> tuple[Tensor, Tensor]:
        """`rast` and `rast_db` of the next surface. Past the last they are zero."""
        if self._peeler is None:
            raise RuntimeError("rasterize_next_layer works only inside `with DepthPeeler(...)`")
        return _draw(self._call, self._peeler)
