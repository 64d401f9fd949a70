"""The functions that give exact labels."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _checks as check
from ._labelling import ATLAS_OUTPUTS
from ._renderer import kept_renderer

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack

    from ._annotations import Annotations
    from ._camera import Camera
    from ._frame import Atlas
    from ._labelling import Hits, LabelOptions, RayOptions
    from ._options import Outputs
    from ._renderer import Backend, Renderer
    from ._scene import Scene


def _host(backend: object, threads: object) -> Renderer:
    """Labels need no GPU, so `auto` starts no graphics driver."""
    is_auto = check.choice("backend", backend, ("auto", "gpu", "cpu")) == "auto"
    return kept_renderer("cpu" if is_auto else backend, threads, {})


def annotate(
    scene: Scene,
    camera: Camera,
    *,
    backend: Backend = "auto",
    threads: int | None = None,
    **options: Unpack[LabelOptions],
) -> Annotations:
    """`Renderer.annotate`, on a renderer that is kept between calls."""
    return _host(backend, threads).annotate(scene, camera, **options)


def flow(
    scene: Scene,
    camera: Camera,
    later_scene: Scene,
    later_camera: Camera,
    *,
    backend: Backend = "auto",
    threads: int | None = None,
    **options: Unpack[LabelOptions],
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """`Renderer.flow`, on a renderer that is kept between calls."""
    return _host(backend, threads).flow(scene, camera, later_scene, later_camera, **options)


def visible(
    scene: Scene,
    camera: Camera,
    points: ArrayLike,
    *,
    backend: Backend = "auto",
    threads: int | None = None,
    **options: Unpack[LabelOptions],
) -> NDArray[np.bool_]:
    """`Renderer.visible`, on a renderer that is kept between calls."""
    return _host(backend, threads).visible(scene, camera, points, **options)


def cast(
    scene: Scene,
    origin: ArrayLike,
    directions: ArrayLike,
    *,
    backend: Backend = "auto",
    threads: int | None = None,
    **options: Unpack[RayOptions],
) -> Hits:
    """`Renderer.cast`, on a renderer that is kept between calls."""
    return _host(backend, threads).cast(scene, origin, directions, **options)


def render_uv(
    scene: Scene,
    size: tuple[int, int],
    outputs: Outputs = ATLAS_OUTPUTS,
    *,
    padding: int = 0,
    uv_set: int = 0,
    backend: Backend = "auto",
    threads: int | None = None,
) -> Atlas:
    """`Renderer.render_uv`, on a renderer that is kept between calls."""
    return _host(backend, threads).render_uv(scene, size, outputs, padding=padding, uv_set=uv_set)
