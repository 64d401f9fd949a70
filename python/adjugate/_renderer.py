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

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

Backend = Literal["auto", "gpu", "cpu"]
DepthAtomics = Literal["auto", 32, 64]

_CAMERA_OPTIONS = ("size", "near", "far")
# A pickle holds these only where they differ from the defaults here.
_OPTIONAL_CHOICES: dict[str, Any] = {"fast_paths": True, "simd": None}
_LIKELY_CAUSES = (
    ": the scene and the poses may have different units, a pose may go from the camera to the "
    "world or look along -z, or near, far, clip_planes or cull may cut everything away"
)


def _kept(value: object) -> object:
    return list(value) if isinstance(value, Iterator) else value


class _Views:
    """What the views of one call share, checked once."""

    def __init__(self, scene: object, outputs: object, options: Mapping[str, object]) -> None:
        self.scene = check.of_type("scene", scene, Scene, "an adjugate.Scene")
        self._scenes_lights = None
        if isinstance(options.get("lights"), str) and options["lights"] == "model":
            self._scenes_lights = list(self.scene.lights)
            # The options are checked again if the lights change, so iterators become lists.
            outputs = _kept(outputs)
            options = {name: _kept(value) for name, value in options.items()}
            options = {**options, "lights": self._scenes_lights}
            if not self.scene.lights:
                warn("the scene has no lights of its own, so only the environment lights it")
        self._asked = outputs, options
        self._options = native_options(outputs, options, _CAMERA_OPTIONS)
        self.size = check.optional(check.size, "size", options.get("size"))
        self.depth_range = {
            name: check.number(name, options[name])
            for name in ("near", "far")
            if options.get(name) is not None
        }
        self.is_first_layer = not options.get("layer")

    def options(self) -> _native.Options:
        """The native options. With `lights="model"`, they follow changes to `scene.lights`."""
        lights = self._scenes_lights
        if lights is not None and list(map(id, lights)) != list(map(id, self.scene.lights)):
            lights[:] = self.scene.lights
            self._options = native_options(*self._asked, _CAMERA_OPTIONS)
        return self._options

    def adjusted(self, camera: Camera) -> Camera:
        camera = camera if self.size is None else camera.resized(*self.size)
        if max(camera._native.size) > _native.MAX_FRAME_SIZE:
            raise ValueError(
                f"camera must have sides of at most {_native.MAX_FRAME_SIZE}, not "
                f"{camera.width}x{camera.height}: size=(width, height) rescales it"
            )
        return camera.replace(**self.depth_range) if self.depth_range else camera

    def automatic(self) -> Camera:
        width, height = self.size or (None, None)
        near, far = self.depth_range.get("near"), self.depth_range.get("far")
        return Camera.fit(self.scene, near=near, far=far, width=width, height=height)


_Group = tuple[list[Camera], _native.Pending]


def _one_ahead(groups: Iterator[_Group]) -> Iterator[_Group]:
    """Start each group before yielding the previous one, so drawing overlaps Python's stacking."""
    last = next(groups)
    for group in groups:
        yield last
        last = group
    yield last


def _of_one_size(cameras: Iterable[Camera]) -> Iterator[Camera]:
    """Pass the cameras on. There must be at least one, and all must have the same size."""
    first = None
    for camera in cameras:
        size = f"{camera.width}x{camera.height}"
        first = first or size
        if size != first:
            raise ValueError(
                f"camera must hold cameras of one size, and has {first} and {size}: "
                "pass size=(width, height), or use Renderer.render_each"
            )
        yield camera
    if first is None:
        raise ValueError("camera must hold at least one camera")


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
    def render(
        self,
        scene: Scene,
        camera: Camera | Iterable[Camera] | None = None,
        outputs: Outputs = DEFAULT_OUTPUTS,
        *,
        progress: bool = False,
        **options: Unpack[ViewOptions],
    ) -> Frame | Frames:
        """Draw one view, or stack several of one size.

        Args:
            scene: What to draw.
            camera: One, several, or None for the automatic camera of `Camera.fit`. A generator may
                change the scene: each view shows it as it was when its camera was yielded.
            outputs: Names of the arrays of a `Frame`.
            progress: Show a bar on standard error, for several cameras.
            options: See `ViewOptions`.
        """
        views, progress = _Views(scene, outputs, options), check.flag("progress", progress)
        self._check_can_shade(options)
        if camera is None or isinstance(camera, Camera):
            view = views.automatic() if camera is None else views.adjusted(camera)
            (frame,) = self._frames(views, [self._start(views, [view])])
            return frame
        each = _of_one_size(views.adjusted(view) for view in each_camera("camera", camera))
        if type(camera) not in (list, tuple):
            # Asking for the next camera may change the scene, so each is drawn before that.
            drawn = deque(self._in_turn(views, each, camera, progress))
            return Frames((drawn.popleft() for _ in range(len(drawn))), len(drawn))
        cameras = list(each)
        step = self._started().views_at_once(cameras[0].width * cameras[0].height)
        groups = (cameras[first : first + step] for first in range(0, len(cameras), step))
        frames = self._frames(views, _one_ahead(self._start(views, group) for group in groups))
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
        views = _Views(scene, outputs, options)
        self._check_can_shade(options)
        cameras = [cameras] if isinstance(cameras, Camera) else cameras
        each = (views.adjusted(view) for view in each_camera("cameras", cameras))
        return self._in_turn(views, each, cameras, check.flag("progress", progress))

    def _in_turn(
        self, views: _Views, cameras: Iterator[Camera], source: object, progress: bool
    ) -> Generator[Frame, None, None]:
        """Draw each camera before the next is taken. The length of `source` is the bar's total."""
        frames = self._frames(views, (self._start(views, [camera]) for camera in cameras))
        if not progress:
            return frames
        return with_progress(frames, len(source) if isinstance(source, Sized) else None)

    def _start(self, views: _Views, cameras: list[Camera]) -> _Group:
        natives = [camera._native for camera in cameras]
        return cameras, self._started().render(views.scene._native, natives, views.options())

    def _frames(self, views: _Views, groups: Iterable[_Group]) -> Generator[Frame, None, None]:
        count = empty = without_ray = 0
        for cameras, pending in groups:
            for camera, drawn in zip(cameras, pending.wait(), strict=True):
                count, empty = count + 1, empty + drawn["is_empty"]
                without_ray = max(without_ray, drawn["stats"]["pixels_without_ray"])
                yield self._frame(drawn, camera._native.size, camera.name)
        if without_ray:
            warn(
                f"there is no ray for {counted(without_ray, 'pixel')} of a view, because its lens "
                "folds over or ends inside the image; such pixels stay empty"
            )
        if empty and views.is_first_layer:
            which = "the view" if count == 1 else f"{empty} of {count} views"
            warn(f"no triangle is visible in {which}{_LIKELY_CAUSES if empty == count else ''}")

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
def render(
    scene: Scene,
    camera: Camera | Iterable[Camera] | None = None,
    outputs: Outputs = DEFAULT_OUTPUTS,
    *,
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
        progress: Show a bar on standard error, for several cameras.
        options: See `ViewOptions`.
    """
    renderer = kept_renderer(backend, threads, options)
    return renderer.render(scene, camera, outputs, progress=progress, **options)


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
