"""`Renderer`, and the functions `render` and `rasterize`, which reuse a cached one."""

from __future__ import annotations

import functools
import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sized
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from . import _checks as check
from . import _device, _native, _pickling
from ._camera import Camera, each_camera
from ._errors import counted, warn
from ._frame import Frame, Frames
from ._labelling import Labelling
from ._options import DEFAULT_OUTPUTS, Options, Outputs, ViewOptions, native_options
from ._progress import with_progress
from ._scene import Scene
from ._views import Group, Views, of_one_size, one_ahead
from ._worlds import Worlds, lamps_of_each

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

Backend = Literal["auto", "gpu", "cpu"]
DepthAtomics = Literal["auto", 32, 64]

# A pickle holds these only where they differ from the defaults here.
_OPTIONAL_CHOICES: dict[str, Any] = {"fast_paths": True, "simd": None}


class Renderer(Labelling):
    """Draws frames, and keeps its threads, buffers and uploads between them.

    Threads may share one, and use it one at a time. After a fork or unpickling it restarts itself.
    Every choice here gives the same IDs and depth.

    Args:
        backend: `auto` draws frames with colour on a hardware GPU, if there is one that works,
            and all others on the CPU. `gpu` draws every frame on an adapter, even a software
            one. `cpu` starts no graphics driver.
        threads: The default is one for each core.
        adapter: Part of the name of the adapter to use.
        depth_atomics: Force the two-pass (32) or the one-pass (64) depth resolve.
        verify: Draw each frame's IDs and depth on the CPU too, and raise `Error` if a bit differs.
        fast_paths: `False` takes no fast path: the same outputs, more slowly, as a reference.
        simd: `scalar`, `sse2`, `sse42`, `avx2`, `avx512` or `neon`, in any letter case. The
            default is the widest that this processor has.

    Raises:
        ValueError: This processor lacks that SIMD level.
        Error: There is no such adapter.
    """

    # `adjugate.mujoco` turns this off: there, an empty view is no sign of wrong units or axes.
    _warns_of_empty_views = True

    def __init__(
        self,
        backend: Backend = "auto",
        threads: int | None = None,
        *,
        adapter: str | None = None,
        depth_atomics: DepthAtomics = "auto",
        verify: bool = False,
        fast_paths: bool = True,
        simd: str | None = None,
    ) -> None:
        self._choices = _choices(backend, threads, adapter, depth_atomics)
        self._choices["verify"] = check.flag("verify", verify)
        self._choices["fast_paths"] = check.flag("fast_paths", fast_paths)
        self._choices["simd"] = check.optional(check.text, "simd", simd)
        self._process: int | None = None
        self._started()

    def _started(self) -> _native.Renderer:
        if self._process != os.getpid():
            self._native = _device.start_renderer(self._choices)
            self._process, self._has_fallen_back, self._warnings_given = os.getpid(), False, 0
            self._note_fallback(self._native.fallback_cause)
        return self._native

    def _note_fallback(self, cause: str | None) -> None:
        if cause is not None and not self._has_fallen_back:
            self._has_fallen_back = True
            warn(f"going on with the CPU backend, because {cause}")

    def _check_can_shade(self, options: Mapping[str, object]) -> None:
        if options.get("shader") is not None and self.backend == "cpu":
            raise ValueError('shader is WGSL, which the CPU cannot run: pass backend="gpu"')

    @property
    def backend(self) -> Literal["gpu", "cpu"]:
        """`gpu` while the renderer has a GPU. `Frame.stats["backend"]` says which drew a frame."""
        return "cpu" if self.adapter is None else "gpu"

    @property
    def adapter(self) -> str | None:
        """The name of the GPU backend's adapter."""
        adapter = self._started().adapter
        return None if self._has_fallen_back else adapter

    @property
    def threads(self) -> int:
        """The threads that set up triangles, and that draw them on the CPU backend."""
        return self._started().threads

    @property
    def simd(self) -> str:
        """The SIMD level in use, in lower case, such as `avx2`."""
        return self._started().simd

    @overload
    def render(
        self,
        scene: Scene,
        camera: Camera | None = None,
        outputs: Outputs = DEFAULT_OUTPUTS,
        *,
        progress: bool = False,
        **options: Unpack[ViewOptions],
    ) -> Frame: ...
    @overload
    def render(
        self,
        scene: Scene,
        camera: Iterable[Camera],
        outputs: Outputs = DEFAULT_OUTPUTS,
        *,
        progress: bool = False,
        **options: Unpack[ViewOptions],
    ) -> Frames: ...
    @overload
    def render(
        self,
        scene: Scene,
        camera: Camera | Iterable[Camera] | None = None,
        outputs: Outputs = DEFAULT_OUTPUTS,
        *,
        transforms: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        visible: ArrayLike | None = None,
        progress: bool = False,
        **options: Unpack[ViewOptions],
    ) -> Frames: ...
    def render(
        self,
        scene: Scene,
        camera: Camera | Iterable[Camera] | None = None,
        outputs: Outputs = DEFAULT_OUTPUTS,
        *,
        transforms: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        visible: ArrayLike | None = None,
        progress: bool = False,
        **options: Unpack[ViewOptions],
    ) -> Frame | Frames:
        """Draw one view, or stack several of one size.

        Args:
            scene: What to draw.
            camera: One, several, or None for the automatic camera of `Camera.fit`. A generator may
                change the scene: each view shows it as it was when its camera was yielded.
            outputs: Names of the arrays of a `Frame`.
            transforms: (B, N, 4, 4) or (B, N, 3, 4), for B worlds of the N `scene.instances`. Each
                is drawn as if the scene had been edited so, and the scene stays as it is. There is
                a camera for each world, or one for all. The automatic one is fitted to the first.
            colors: (B, N, 3 or 4): each world's `color` of `Scene.set_material`.
            visible: (B, N): each world's flags of `Scene.set_visible`.
            progress: Show a bar on standard error, for several cameras.
            options: See `ViewOptions`.
        """
        lamps = lamps_of_each(options) if options else None
        views = Views(scene, outputs, options if lamps is None else {**options, "lights": "none"})
        progress = check.flag("progress", progress)
        self._check_can_shade(options)
        if not (transforms is None and colors is None and visible is None and lamps is None):
            worlds = Worlds(views.scene, options, transforms, colors, visible)
            return self._stacked(views, _cameras_of(worlds, views, camera), worlds, progress)
        if camera is None or isinstance(camera, Camera):
            view = views.automatic(views.scene) if camera is None else views.adjusted(camera)
            (drawn,) = self._start(views, [view])[1].wait()
            frame = self._frame(drawn, view._native.size, view.name)
            empty = drawn["is_empty"] and self._warns_of_empty_views
            views.warn_of_gaps(1, empty, frame.stats["pixels_without_ray"])
            return frame
        each = of_one_size(views.adjusted(view) for view in each_camera("camera", camera))
        if type(camera) not in (list, tuple):
            # Asking for the next camera may change the scene, so each is drawn before that.
            frames = deque(self._in_turn(views, each, camera, progress))
            return Frames((frames.popleft() for _ in range(len(frames))), len(frames))
        return self._stacked(views, list(each), None, progress)

    def _stacked(
        self, views: Views, cameras: list[Camera], worlds: Worlds | None, progress: bool
    ) -> Frames:
        """Draw a few views at a time, so that the working memory is that of those."""
        step = self._started().views_at_once(cameras[0].width * cameras[0].height)
        slices = (slice(first, first + step) for first in range(0, len(cameras), step))
        groups = (
            self._start(views, cameras[it], worlds.native(it) if worlds else None) for it in slices
        )
        frames = self._frames(views, one_ahead(groups))
        return Frames(with_progress(frames, len(cameras)) if progress else frames, len(cameras))

    def render_each(
        self,
        scene: Scene,
        cameras: Camera | Iterable[Camera],
        outputs: Outputs = DEFAULT_OUTPUTS,
        *,
        progress: bool = False,
        **options: Unpack[ViewOptions],
    ) -> Generator[Frame, None, None]:
        """Yield a frame for each camera in turn. The arguments are those of `render`.

        Each is drawn when it is asked for, so memory stays flat, `cameras` may be endless and of
        any sizes, and the scene may change between frames.
        """
        views = Views(scene, outputs, options)
        self._check_can_shade(options)
        cameras = [cameras] if isinstance(cameras, Camera) else cameras
        each = (views.adjusted(view) for view in each_camera("cameras", cameras))
        return self._in_turn(views, each, cameras, check.flag("progress", progress))

    def _in_turn(
        self, views: Views, cameras: Iterator[Camera], source: object, progress: bool
    ) -> Generator[Frame, None, None]:
        """Draw each camera before the next is taken. The length of `source` is the bar's total."""
        frames = self._frames(views, (self._start(views, [camera]) for camera in cameras))
        if not progress:
            return frames
        return with_progress(frames, len(source) if isinstance(source, Sized) else None)

    def _start(
        self, views: Views, cameras: list[Camera], worlds: Mapping[str, Any] | None = None
    ) -> Group:
        scene, natives = views.scene._native, [camera._native for camera in cameras]
        return cameras, self._started().render(scene, natives, views.options(), worlds)

    def _frames(self, views: Views, groups: Iterable[Group]) -> Generator[Frame, None, None]:
        count = empty = without_ray = 0
        for cameras, pending in groups:
            for camera, drawn in zip(cameras, pending.wait(), strict=True):
                count, empty = count + 1, empty + drawn["is_empty"]
                without_ray = max(without_ray, drawn["stats"]["pixels_without_ray"])
                yield self._frame(drawn, camera._native.size, camera.name)
        views.warn_of_gaps(count, empty * self._warns_of_empty_views, without_ray)

    def rasterize(
        self,
        positions: ArrayLike,
        faces: ArrayLike,
        width: int,
        height: int,
        outputs: Outputs = DEFAULT_OUTPUTS,
        *,
        attributes: ArrayLike | None = None,
        depth_range: tuple[int, int] = (0, 1),
        front_face: Literal["ccw", "cw"] = "ccw",
        y_axis: Literal["up", "down"] = "up",
        **options: Unpack[Options],
    ) -> Frame:
        """Draw triangles that are already in clip space. Their depth is z/w, and row 0 is the top.

        Args:
            positions: (V, 4): x, y, z and w, as float32. Any w is allowed.
            faces: (F, 3) indices from 0.
            width: The frame's columns.
            height: Its rows.
            outputs: Names of the arrays of a `Frame`.
            attributes: (V, C) or (V,) numbers to interpolate, for the `attributes` output.
            depth_range: The z/w that is drawn: (0, 1), or OpenGL's (-1, 1).
            front_face: The winding of a front face in the picture.
            y_axis: Where y points in the picture.
            options: See `Options`. Clip planes are in clip space.
        """
        checked = native_options(outputs, options)
        self._check_can_shade(options)
        clip = check.packed(check.numbers("positions", positions, ("V", 4)), np.float32)
        ends = check.finite("depth_range", depth_range, (2,)).tolist()
        if ends not in ([0, 1], [-1, 1]):
            raise ValueError(f"depth_range must be (0, 1) or (-1, 1), not {depth_range}")
        values = np.empty((len(clip), 0)) if attributes is None else attributes
        triangles = {
            "positions": clip,
            "faces": check.faces("faces", faces, len(clip)),
            "attributes": check.attributes("attributes", values, len(clip)),
            "from_minus_one": ends[0] == -1,
            "front_face": check.text("front_face", front_face),
            "y_axis": check.text("y_axis", y_axis),
        }
        size = check.frame_side("width", width), check.frame_side("height", height)
        (drawn,) = self._started().rasterize(triangles, size, checked).wait()
        frame = self._frame(drawn, size, None)
        if skipped := frame.stats["triangles_skipped"]:
            warn(f"skipped {counted(skipped, 'triangle')} with NaN or infinite positions")
        return frame

    def _frame(self, drawn: _native.Drawn, size: tuple[int, int], name: str | None) -> Frame:
        self._note_fallback(drawn["fallback_cause"])
        given, self._warnings_given = self._warnings_given, len(drawn["warnings"])
        if given < self._warnings_given:
            warn(*drawn["warnings"][given:])
        if imprecise := drawn["stats"]["triangles_imprecise"]:
            warn(
                f"coverage and depth may be wrong for {counted(imprecise, 'triangle')} far larger "
                "than the distance to the eye: cut such triangles into smaller ones"
            )
        return Frame(drawn["arrays"], size, drawn["hash"], name, drawn["stats"])

    def __repr__(self) -> str:
        if self._process != os.getpid():
            return f"<adjugate.Renderer: {self._choices['backend']}, not started in this process>"
        where = "cpu" if self.adapter is None else f"gpu on {self.adapter}"
        return f"<adjugate.Renderer: {where}, {counted(self.threads, 'thread')}>"

    def __getstate__(self) -> _pickling.State:
        stored = (it for it in self._choices.items() if it not in _OPTIONAL_CHOICES.items())
        return _pickling.stamped(**dict(stored))

    def __setstate__(self, state: _pickling.State) -> None:
        self._choices, self._process = {**_OPTIONAL_CHOICES, **_pickling.opened(state, self)}, None


def _cameras_of(worlds: Worlds, views: Views, given: object) -> list[Camera]:
    """A camera for each world, from one for all or from as many."""
    if given is None:
        return [views.automatic(worlds.scene_of(0))] * worlds.count
    each = [given] if isinstance(given, Camera) else each_camera("camera", given)
    cameras = list(of_one_size(views.adjusted(camera) for camera in each))
    if len(cameras) == 1:
        return cameras * worlds.count
    worlds.check_count("camera", len(cameras))
    return cameras


def _choices(backend: object, threads: object, adapter: object, atomics: object) -> dict[str, Any]:
    if str(atomics) not in ("auto", "32", "64"):
        raise ValueError(f"depth_atomics must be 'auto', 32 or 64, not {atomics!r}")
    choices = {
        "backend": check.choice("backend", backend, ("auto", "gpu", "cpu")),
        "threads": check.optional(check.integer, "threads", threads, 1, _native.MAX_THREADS),
        "adapter": check.optional(check.text, "adapter", adapter),
        "depth_atomics": str(atomics),
    }
    if backend == "cpu" and adapter is not None:
        raise ValueError('adapter must be None with backend="cpu"')
    return choices


_renderer_with = functools.lru_cache(maxsize=4)(Renderer)


def kept_renderer(backend: object, threads: object, options: Mapping[str, object]) -> Renderer:
    """A cached renderer. With a shader, `auto` takes even a software adapter, like the command."""
    choices = _choices(backend, threads, None, "auto")
    if options.get("shader") is not None and backend == "auto":
        choices["backend"] = "gpu"
    return _renderer_with(choices["backend"], choices["threads"])


@overload
def render(
    scene: Scene,
    camera: Camera | None = None,
    outputs: Outputs = DEFAULT_OUTPUTS,
    *,
    backend: Backend = "auto",
    threads: int | None = None,
    progress: bool = False,
    **options: Unpack[ViewOptions],
) -> Frame: ...
@overload
def render(
    scene: Scene,
    camera: Iterable[Camera],
    outputs: Outputs = DEFAULT_OUTPUTS,
    *,
    backend: Backend = "auto",
    threads: int | None = None,
    progress: bool = False,
    **options: Unpack[ViewOptions],
) -> Frames: ...
@overload
def render(
    scene: Scene,
    camera: Camera | Iterable[Camera] | None = None,
    outputs: Outputs = DEFAULT_OUTPUTS,
    *,
    backend: Backend = "auto",
    threads: int | None = None,
    transforms: ArrayLike | None = None,
    colors: ArrayLike | None = None,
    visible: ArrayLike | None = None,
    progress: bool = False,
    **options: Unpack[ViewOptions],
) -> Frames: ...
def render(
    scene: Scene,
    camera: Camera | Iterable[Camera] | None = None,
    outputs: Outputs = DEFAULT_OUTPUTS,
    *,
    transforms: ArrayLike | None = None,
    colors: ArrayLike | None = None,
    visible: ArrayLike | None = None,
    backend: Backend = "auto",
    threads: int | None = None,
    progress: bool = False,
    **options: Unpack[ViewOptions],
) -> Frame | Frames:
    """Draw one view, or stack several of one size, on a `Renderer` that is kept between calls.

    Args:
        scene: What to draw.
        camera: One, several, or None for the automatic camera of `Camera.fit`.
        outputs: Names of the arrays of a `Frame`, such as `color`, `depth`, `ids` and `normals`.
        backend: See `Renderer`.
        threads: See `Renderer`.
        transforms: For many worlds, see `Renderer.render`.
        colors: Likewise.
        visible: Likewise.
        progress: Show a bar on standard error, for several cameras.
        options: See `ViewOptions`.
    """
    return kept_renderer(backend, threads, options).render(
        scene,
        camera,
        outputs,
        transforms=transforms,
        colors=colors,
        visible=visible,
        progress=progress,
        **options,
    )


def rasterize(
    positions: ArrayLike,
    faces: ArrayLike,
    width: int,
    height: int,
    outputs: Outputs = DEFAULT_OUTPUTS,
    *,
    backend: Backend = "auto",
    threads: int | None = None,
    **keywords: Any,
) -> Frame:
    """`Renderer.rasterize`, with its keywords, on a renderer that is kept between calls."""
    renderer = kept_renderer(backend, threads, keywords)
    return renderer.rasterize(positions, faces, width, height, outputs, **keywords)
