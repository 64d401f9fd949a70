"""The methods of `Renderer` that give exact labels."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np

from . import _checks as check
from . import _native, _pickling
from ._annotations import Annotations
from ._camera import Camera
from ._errors import counted, warn
from ._frame import Atlas
from ._options import Outputs, native_options
from ._scene import Scene

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack

ATLAS_OUTPUTS = ("positions", "normals", "mask")
_ALL_ATLAS_OUTPUTS = (*ATLAS_OUTPUTS, "ids", "instances", "bary", "model_positions", "overdraw")


class RayOptions(TypedDict, total=False):
    """The keywords of `Options` that say what a ray can hit."""

    cull: Literal["auto", "none", "back", "front"] | None
    clip_planes: ArrayLike | None


class LabelOptions(RayOptions, total=False):
    """The keywords of `ViewOptions` that say what a camera sees."""

    point_size: float | None
    line_width: float | None
    size: tuple[int, int] | None
    near: float | None
    far: float | None


class Hits:
    """What each ray of `cast` hits. Each array has an entry for each direction, in its place."""

    range: NDArray[np.float32]
    """The distance from the origin; 0 for a miss."""
    ids: NDArray[np.int32]
    """The triangle's index in the scene; -1 for a miss."""
    instances: NDArray[np.int32]
    """Its instance; -1 for a miss."""
    bary: NDArray[np.float32]
    """(..., 3): the weights of its vertices."""
    normals: NDArray[np.float32]
    """(..., 3): the unit vertex normal in world space; 0 for a miss."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        vars(self).update(arrays)

    @property
    def mask(self) -> NDArray[np.bool_]:
        """Whether the ray hits anything."""
        return self.ids >= 0

    def __repr__(self) -> str:
        return f"<adjugate.Hits: {self.mask.sum():,} of {counted(self.ids.size, 'ray')}>"

    def __getstate__(self) -> _pickling.State:
        return _pickling.stamped(**vars(self))

    def __setstate__(self, state: _pickling.State) -> None:
        vars(self).update(_pickling.opened(state, self))


def _options(options: Mapping[str, object], known: Iterable[str]) -> _native.Options:
    for name in options.keys() - known:
        raise TypeError(f"there is no option {name!r} here; the options are {', '.join(known)}")
    return native_options((), options, ("size", "near", "far"))


def _scene(name: str, value: object) -> _native.Scene:
    return check.of_type(name, value, Scene, "an adjugate.Scene")._native


def _camera(name: str, value: object, options: Mapping[str, object]) -> Camera:
    camera = check.of_type(name, value, Camera, "an adjugate.Camera")
    if (size := check.optional(check.size, "size", options.get("size"))) is not None:
        camera = camera.resized(*size)
    limits = {key: options[key] for key in ("near", "far") if options.get(key) is not None}
    return camera.replace(**limits) if limits else camera


def _vectors(name: str, value: object) -> tuple[NDArray[np.float64], tuple[int, ...]]:
    """(N, 3) from (..., 3), and the shape of the dots."""
    array = check.numbers(name, value)
    if array.shape[-1:] != (3,):
        raise ValueError(f"{name} must have the shape (..., 3), not {array.shape}")
    return check.packed(array, np.float64).reshape(-1, 3), array.shape[:-1]


def _shaped(arrays: Mapping[str, NDArray[Any]], shape: tuple[int, ...]) -> dict[str, NDArray[Any]]:
    return {name: array.reshape(shape + array.shape[1:]) for name, array in arrays.items()}


class Labelling(ABC):
    """Labels are worked out on the host, so they are the same bits on either backend."""

    @abstractmethod
    def _started(self) -> _native.Renderer: ...

    def annotate(
        self, scene: Scene, camera: Camera, **options: Unpack[LabelOptions]
    ) -> Annotations:
        """Each instance's visible and whole masks, with their counts and boxes."""
        checked, camera = (
            _options(options, LabelOptions.__annotations__),
            _camera("camera", camera, options),
        )
        notes = _native.annotate(self._started(), _scene("scene", scene), camera._native, checked)
        return Annotations(notes, (camera.width, camera.height), camera.name)

    def flow(
        self,
        scene: Scene,
        camera: Camera,
        later_scene: Scene,
        later_camera: Camera,
        **options: Unpack[LabelOptions],
    ) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """The motion of each pixel's surface point to a later scene and camera, and its occlusion.

        Instances are matched by their numbers, and must have the same faces in both scenes.
        Empty pixels move as points at infinity do. Swap the pairs for the backward flow.

        Returns:
            float32 (H, W, 2): the later column and row, minus the pixel's own. It is NaN where
            there are none, as behind a pinhole. And bool (H, W): whether the point is then in the
            frame, and not hidden.
        """
        checked = _options(options, LabelOptions.__annotations__)
        now = _scene("scene", scene), _camera("camera", camera, options)._native
        later = (
            _scene("later_scene", later_scene),
            _camera("later_camera", later_camera, options)._native,
        )
        return _native.flow(self._started(), [now, later], checked)

    def visible(
        self, scene: Scene, camera: Camera, points: ArrayLike, **options: Unpack[LabelOptions]
    ) -> NDArray[np.bool_]:
        """For (..., 3) points in world space, whether each is in the camera's image and not hidden.

        What lies within 1e-4 of a point's distance does not hide it.
        """
        checked, camera = (
            _options(options, LabelOptions.__annotations__),
            _camera("camera", camera, options),
        )
        flat, shape = _vectors("points", points)
        seen = _native.visible(
            self._started(), _scene("scene", scene), camera._native, flat, checked
        )
        return seen.reshape(shape)

    def cast(
        self, scene: Scene, origin: ArrayLike, directions: ArrayLike, **options: Unpack[RayOptions]
    ) -> Hits:
        """The nearest triangle along each of (..., 3) directions from one origin, in world space.

        Directions have any length and any order. One that is zero or not finite hits nothing.
        Back faces are hit, unless `cull` is `back`.
        """
        checked, start = (
            _options(options, RayOptions.__annotations__),
            check.point("origin", origin),
        )
        flat, shape = _vectors("directions", directions)
        arrays = _native.cast(self._started(), _scene("scene", scene), start, flat, checked)
        return Hits(_shaped(arrays, shape))

    def render_uv(
        self,
        scene: Scene,
        size: tuple[int, int],
        outputs: Outputs = ATLAS_OUTPUTS,
        *,
        padding: int = 0,
        uv_set: int = 0,
    ) -> Atlas:
        """Rasterize the scene in texture space. It warns if texels are covered twice.

        Args:
            scene: Each of its meshes must have UVs, unless it is hidden. Those outside 0..1 repeat.
            size: The texture's (width, height).
            outputs: Any of `positions`, `normals`, `mask`, `ids`, `instances`, `bary`,
                `model_positions` and `overdraw`.
            padding: Empty texels up to this far from a covered one take its values.
            uv_set: Which of each mesh's sets of UVs to use.
        """
        if not isinstance(outputs, Iterable):
            raise check.wrong_type("outputs", "a list of names", outputs)
        given = [outputs] if isinstance(outputs, str) else outputs
        names = [check.choice("each of outputs", name, _ALL_ATLAS_OUTPUTS) for name in given]
        size, padding = (
            check.size("size", size),
            check.integer("padding", padding, 0, _native.MAX_PADDING),
        )
        uv_set = check.integer("uv_set", uv_set, 0, check.MAX_U32)
        arrays, twice = _native.render_uv(
            self._started(), _scene("scene", scene), size, padding, uv_set
        )
        if twice:
            warn(f"UVs overlap on {counted(twice, 'texel')}: the first triangle has each")
        return Atlas(_shaped({name: arrays[name] for name in names}, size[::-1]), size, twice)
