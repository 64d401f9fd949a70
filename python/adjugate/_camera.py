"""Cameras, in OpenCV's conventions."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np

from . import _checks as check
from . import _native, _pickling
from ._errors import warn

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from ._native import Camera as _NativeCamera
    from ._scene import Scene

Point = Sequence[float]
_PERSPECTIVE = "perspective"


class Lens(TypedDict):
    """A lens as in the camera file: a model's name, and its distortion coefficients."""

    model: str
    coefficients: Sequence[float]


class Camera:
    """A view: x right, y down, z forward, and the centre of the top-left pixel at (0, 0).

    A camera does not change; `replace` and `resized` make others from it.

    Args:
        K: The (3, 3) intrinsics. They may be off-centre and skewed.
        camera_from_world: The pose, as (4, 4) or (3, 4): OpenCV's `[R | t]`. One that scales or
            shears is used as it is, with a warning.
        width: The width of the image that `K` describes.
        height: Its height.
        distortion: 4, 5, 8, 12 or 14 of OpenCV's coefficients, in its order.
        lens: In place of `distortion`, `{"model": "OPENCV_FISHEYE", "coefficients": [...]}`.
        near: The least depth that is drawn. By default it is fitted to the scene, for each view.
        far: The greatest depth that is drawn. By default it is fitted too.
        name: A label, which the camera's frames carry.
        index: The view's place in its file, if views before it were lost.
        projection: An orthographic camera's focal lengths are pixels per model unit.
    """

    __slots__ = ("_native", "_rays")
    _native: _NativeCamera
    # The rays as given. The library keeps them normalized, and a pickle would round those again.
    _rays: NDArray[np.float64] | None

    def __init__(
        self,
        K: ArrayLike,
        camera_from_world: ArrayLike,
        width: int,
        height: int,
        *,
        distortion: ArrayLike | None = None,
        lens: Lens | Mapping[str, Any] | None = None,
        near: float | None = None,
        far: float | None = None,
        name: str | None = None,
        index: int | None = None,
        projection: Literal["perspective", "orthographic"] = "perspective",
    ) -> None:
        if lens is None and index is None and projection is _PERSPECTIVE:
            given = K, camera_from_world, width, height, distortion, near, far, name
            if (native := _native.Camera.usual(given)) is not None:
                self._native, self._rays = native, None
                return
        fields = _checked(
            K=K,
            camera_from_world=camera_from_world,
            width=width,
            height=height,
            distortion=distortion,
            lens=lens,
            near=near,
            far=far,
            name=name,
            index=index,
            projection=projection,
        )
        self._native, self._rays = _native.Camera(fields), None
        self._warn_of_scale()

    def _warn_of_scale(self) -> None:
        if (warning := self._native.scale_warning()) is not None:
            warn(warning)

    @staticmethod
    def _wrap(native: _NativeCamera, rays: NDArray[np.float64] | None = None) -> Camera:
        camera = object.__new__(Camera)
        camera._native, camera._rays = native, rays
        return camera

    @staticmethod
    def look_at(
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = (0, 1, 0),
        fov: float = 45,
        width: int = 640,
        height: int = 480,
        *,
        distortion: ArrayLike | None = None,
        lens: Lens | Mapping[str, Any] | None = None,
        near: float | None = None,
        far: float | None = None,
        name: str | None = None,
    ) -> Camera:
        """A camera at `eye` that looks at `target`. `fov` is the pinhole's vertical degrees."""
        pose, size = _pose(eye, target, up), check.sides(width, height)
        camera = Camera._wrap(_native.Camera.look_at(pose, _fov("fov", fov), size))
        return camera.replace(distortion=distortion, lens=lens, near=near, far=far, name=name)

    @staticmethod
    def orthographic(
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = (0, 1, 0),
        view_height: float = 2,
        width: int = 640,
        height: int = 480,
        *,
        near: float | None = None,
        far: float | None = None,
        name: str | None = None,
    ) -> Camera:
        """An orthographic camera that sees `view_height` model units from top to bottom."""
        pose, size = _pose(eye, target, up), check.sides(width, height)
        native = _native.Camera.orthographic(pose, check.positive("view_height", view_height), size)
        return Camera._wrap(native).replace(near=near, far=far, name=name)

    @staticmethod
    def panorama(
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = (0, 1, 0),
        width: int = 2048,
        height: int = 1024,
        *,
        near: float | None = None,
        far: float | None = None,
        name: str | None = None,
    ) -> Camera:
        """An equirectangular view of everything around `eye`, with `target` in the middle."""
        native = _native.Camera.panorama(_pose(eye, target, up), check.sides(width, height))
        return Camera._wrap(native).replace(near=near, far=far, name=name)

    @staticmethod
    def from_rays(
        rays: ArrayLike,
        camera_from_world: ArrayLike,
        *,
        near: float | None = None,
        far: float | None = None,
        name: str | None = None,
    ) -> Camera:
        """A camera with a ray of your own for each pixel.

        `rays` is (H, W, 3), in camera space, from its origin and of any length. A pixel whose ray
        is zero or NaN stays empty. For more views use `replace(camera_from_world=...)`, which
        shares the table.
        """
        table = np.array(check.numbers("rays", rays, ("H", "W", 3)), np.float64, order="C")
        lens = _named("rays", _native.Lens.from_rays, table)
        height, width = table.shape[:2]
        plain = Camera(np.eye(3), camera_from_world, width, height, near=near, far=far, name=name)
        return Camera._wrap(_native.Camera({**plain._native.fields(), "lens": lens}), table)

    @staticmethod
    def fit(
        scene: Scene,
        *,
        eye: ArrayLike | None = None,
        target: ArrayLike | None = None,
        up: ArrayLike | None = None,
        fov: float | None = None,
        ortho: bool = False,
        panorama: bool = False,
        near: float | None = None,
        far: float | None = None,
        width: int | None = None,
        height: int | None = None,
        animation: str | None = None,
    ) -> Camera:
        """The command's automatic camera: what is left out is fitted to the scene.

        The size is 1024×768 unless it is given, and 2048×1024 for a panorama. With the name of an
        `animation`, the camera holds every pose of that clip.
        """
        given = _given(eye, target, up, fov, ortho, panorama, near, far, animation)
        return _fit(scene, given, (width, height), None)[0]

    def replace(self, **changes: Any) -> Camera:
        """A camera like this one, with other values for some of the constructor's arguments.

        `width` and `height` then crop or extend the image, since `K` stays; `resized` scales it.
        """
        fields = _checked(**changes)
        rays = None if "lens" in fields else self._rays
        camera = Camera._wrap(_native.Camera({**self._native.fields(), **fields}), rays)
        if "camera_from_world" in fields:
            camera._warn_of_scale()
        return camera

    def resized(self, width: int, height: int, *, keep_aspect: bool = False) -> Camera:
        """The same view for an image of another size.

        The image's corners stay in place, so another aspect ratio stretches it. With `keep_aspect`
        the vertical field of view stays and the horizontal one changes, as for a glTF camera.
        """
        size = check.sides(width, height)
        camera = Camera._wrap(self._native.resized(size), self._rays)
        if not check.flag("keep_aspect", keep_aspect):
            return camera
        K = camera.K
        K[0, 0] = self.K[0, 0] * (size[1] / self.height)
        return camera.replace(K=K)

    def project(self, points: ArrayLike) -> NDArray[np.float64]:
        """The (..., 2) columns and rows of (..., 3) world-space points.

        No scene is consulted: a point that is hidden, outside the image, or beyond `near` or `far`
        still has its pixel. Both are NaN only where the camera has no pixel for the point: behind
        it, unless its lens or a negative `near` sees there, and past the fold of its lens.
        """
        array = check.numbers("points", points)
        if array.shape[-1:] != (3,):
            raise ValueError(f"points must have the shape (..., 3), not {array.shape}")
        return self._native.project(check.packed(array, np.float64)).reshape(*array.shape[:-1], 2)

    @property
    def K(self) -> NDArray[np.float64]:
        """A copy of the (3, 3) intrinsics."""
        return np.array(self._native.fields()["K"])

    @property
    def camera_from_world(self) -> NDArray[np.float64]:
        """A copy of the (4, 4) pose."""
        return np.array(self._native.fields()["camera_from_world"])

    @property
    def width(self) -> int:
        """The image's columns."""
        return self._native.size[0]

    @property
    def height(self) -> int:
        """The image's rows."""
        return self._native.size[1]

    @property
    def lens(self) -> Lens | None:
        """The lens, which `distortion` becomes too. None for a pinhole and for a table of rays."""
        lens = self._native.fields()["lens"]
        if lens is None or lens.model is None:
            return None
        return {"model": lens.model, "coefficients": lens.coefficients}

    @property
    def near(self) -> float | None:
        """The least depth that is drawn, or None if it is fitted to the scene."""
        return self._native.fields()["near"]

    @property
    def far(self) -> float | None:
        """The greatest depth that is drawn, or None if it is fitted to the scene."""
        return self._native.fields()["far"]

    @property
    def name(self) -> str | None:
        """The view's label, such as its photograph's name."""
        return self._native.name

    @property
    def index(self) -> int | None:
        """The view's place in its file, if views before it were lost. Otherwise None."""
        return self._native.fields()["index"]

    @property
    def projection(self) -> str:
        """`perspective` or `orthographic`."""
        return self._native.fields()["projection"]

    def __eq__(self, other: object) -> bool:
        return self._native == other._native if isinstance(other, Camera) else NotImplemented

    def __hash__(self) -> int:
        return hash((self._native.size, self.name, *self.camera_from_world.flat))

    def __repr__(self) -> str:
        K, pose, lens = self.K, self.camera_from_world, self.lens
        kind = (
            "table of rays"
            if self._rays is not None
            else lens["model"]
            if lens
            else self.projection
        )
        x, y, z = np.linalg.solve(pose[:3, :3], -pose[:3, 3]).round(9) + 0.0
        name = "" if self.name is None else f" {self.name!r}"
        return (
            f"<adjugate.Camera{name}: {self.width}x{self.height}, {kind}, "
            f"f=({K[0, 0]:.6g}, {K[1, 1]:.6g}), at ({x:.6g}, {y:.6g}, {z:.6g})>"
        )

    def __getstate__(self) -> _pickling.State:
        return _pickling.stamped(**{**self._native.fields(), "lens": self.lens}, rays=self._rays)

    def __setstate__(self, state: _pickling.State) -> None:
        fields = _pickling.opened(state, self)
        rays = fields.pop("rays")
        fields, self._rays = _checked(**fields), None
        if rays is not None:
            self._rays = check.packed(rays, np.float64)
            fields["lens"] = _native.Lens.from_rays(self._rays)
        self._native = _native.Camera(fields)


def _named(name: str, make: Any, *arguments: object) -> _native.Lens:
    try:
        lens: _native.Lens = make(*arguments)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return lens


def _coefficients(name: str, value: object) -> list[float]:
    numbers: list[float] = (
        check.finite(name, value, ("N",), (1, "N"), ("N", 1), ()).ravel().tolist()
    )
    return numbers


def _lens(distortion: object, lens: object) -> _native.Lens | None:
    if distortion is not None and lens is not None:
        raise ValueError("give distortion or lens, not both")
    if distortion is not None:
        coefficients = _coefficients("distortion", distortion)
        return _named("distortion", _native.Lens.opencv, coefficients) if coefficients else None
    if lens is None:
        return None
    expected = 'a dict, as {"model": "OPENCV_FISHEYE", "coefficients": [...]}'
    if not isinstance(lens, Mapping):
        raise check.wrong_type("lens", expected, lens)
    if "model" not in lens or not set(lens) <= {"model", "coefficients"}:
        raise ValueError(f"lens must be {expected}, and has the keys {list(lens)}")
    coefficients = _coefficients("the coefficients of lens", lens.get("coefficients", ()))
    return _named(
        "lens", _native.Lens, check.text("the model of lens", lens["model"]), coefficients
    )


def _checked(**arguments: object) -> dict[str, Any]:
    """The native camera's fields for any of the constructor's arguments."""
    fields: dict[str, Any] = {}
    for name, value in arguments.items():
        match name:
            case "K":
                fields[name] = check.finite(name, value, (3, 3)).tolist()
            case "camera_from_world":
                fields[name] = check.affine(name, value)
                if np.linalg.matrix_rank(np.array(fields[name])[:3, :3]) < 3:
                    raise ValueError("camera_from_world must be invertible")
            case "width" | "height":
                fields[name] = check.integer(name, value, 1, check.MAX_U32)
            case "near" | "far":
                fields[name] = check.optional(check.number, name, value)
            case "name":
                fields[name] = check.optional(check.text, name, value)
            case "index":
                fields[name] = check.optional(check.integer, name, value, 0, _native.MAX_VIEWS - 1)
            case "projection":
                fields[name] = check.text(name, value)
            case "distortion" | "lens":
                fields["lens"] = _lens(arguments.get("distortion"), arguments.get("lens"))
            case _:
                raise TypeError(f"a camera has no argument {name!r}")
    return fields


def _pose(eye: object, target: object, up: object) -> list[Point]:
    return [check.point("eye", eye), check.point("target", target), check.point("up", up)]


def _fov(name: str, value: object) -> float:
    degrees = check.number(name, value)
    if not 0 < degrees < 180:
        raise ValueError(f"{name} must be between 0 and 180 degrees, not {degrees:g}")
    return degrees


def _given(*values: object) -> dict[str, Any]:
    eye, target, up, fov, ortho, panorama, near, far, animation = values
    return {
        "eye": check.optional(check.point, "eye", eye),
        "target": check.optional(check.point, "target", target),
        "up": check.optional(check.point, "up", up),
        "fov": check.optional(_fov, "fov", fov),
        "ortho": check.flag("ortho", ortho),
        "panorama": check.flag("panorama", panorama),
        "near": check.optional(check.number, "near", near),
        "far": check.optional(check.number, "far", far),
        "animation": check.optional(check.text, "animation", animation),
    }


def _fit(
    scene: Scene, given: dict[str, Any], sides: tuple[object, object], views: int | None
) -> list[Camera]:
    native = getattr(scene, "_native", None)
    if not isinstance(native, _native.Scene):
        raise check.wrong_type("scene", "an adjugate.Scene", scene)
    default = (2048, 1024) if given["panorama"] else (1024, 768)
    size = default if all(side is None for side in sides) else check.sides(*sides)
    return [Camera._wrap(camera) for camera in _native.fit_cameras(native, given, size, views)]


def turntable(
    scene: Scene,
    views: int,
    *,
    eye: ArrayLike | None = None,
    target: ArrayLike | None = None,
    up: ArrayLike | None = None,
    fov: float | None = None,
    ortho: bool = False,
    panorama: bool = False,
    near: float | None = None,
    far: float | None = None,
    width: int | None = None,
    height: int | None = None,
    animation: str | None = None,
) -> list[Camera]:
    """Cameras at equal steps around the scene, counter-clockwise from above. See `Camera.fit`."""
    given = _given(eye, target, up, fov, ortho, panorama, near, far, animation)
    return _fit(scene, given, (width, height), check.integer("views", views, 1, _native.MAX_VIEWS))


def each_camera(name: str, cameras: object) -> Iterator[Camera]:
    """The items of an iterable, each checked when it is reached."""
    if isinstance(cameras, str | bytes | np.ndarray) or not isinstance(cameras, Iterable):
        raise check.wrong_type(name, "an adjugate.Camera, or an iterable of them", cameras)
    return (
        check.of_type(f"{name}[{index}]", camera, Camera, "an adjugate.Camera")
        for index, camera in enumerate(cameras)
    )


def _intrinsics(name: str, value: object) -> str | list[float]:
    if isinstance(value, str | bytes | os.PathLike):
        return check.path(name, value)
    array = check.finite(name, value, ((4, 8, 9, 12, 16, 18),), (3, 3))
    if array.ndim == 1:
        return [float(number) for number in array]
    (fx, skew, cx), (shear, fy, cy), last = array.tolist()
    if skew or shear or last != [0, 0, 1]:
        raise ValueError(f"{name} must be a K with no skew and a last row of 0, 0, 1")
    return [fx, fy, cx, cy]


def load_cameras(
    path: check.Path,
    *,
    size: tuple[int, int] | None = None,
    intrinsics: check.Path | ArrayLike | None = None,
    pose_direction: Literal["camera-to-world", "world-to-camera"] | None = None,
    pose_axes: Literal["opencv", "opengl", "ros-body"] | None = None,
    ignore_distortion: bool = False,
    confine: check.Path | None = None,
) -> list[Camera]:
    """Read a file or a folder of cameras in any format of the command's `--camera`.

    A view whose pose was lost is left out, with a warning; see `Camera.index`.

    Args:
        path: Such as a camera file, a NeRF `transforms.json` or a COLMAP model's folder.
        size: (width, height). It rescales every camera, and is the size where a file has none.
        intrinsics: For poses alone: a calibration file, a (3, 3) `K`, or (fx, fy, cx, cy) and then
            any of OpenCV's coefficients.
        pose_direction: For poses alone: their direction. By default, camera to world.
        pose_axes: For poses alone: the camera's x, y and z. They are right, down and forward for
            `opencv`, the default; right, up and backward for `opengl`; and forward, left and up for
            `ros-body`.
        ignore_distortion: Read each camera as the pinhole without its lens.
        confine: Refuse a file that refers to another outside this folder.

    Raises:
        OSError: A file cannot be read.
        FileError: It is broken, refused or not supported.
    """
    reading = {
        "size": check.optional(check.size, "size", size),
        "intrinsics": check.optional(_intrinsics, "intrinsics", intrinsics),
        "pose_direction": check.optional(check.text, "pose_direction", pose_direction),
        "pose_axes": check.optional(check.text, "pose_axes", pose_axes),
        "ignore_distortion": check.flag("ignore_distortion", ignore_distortion),
        "confine": check.optional(check.path, "confine", confine),
    }
    cameras, warnings = _native.load_cameras(check.path("path", path), reading)
    warn(*warnings)
    return [Camera._wrap(camera) for camera in cameras]


def save_cameras(path: check.Path, cameras: Camera | Iterable[Camera]) -> None:
    """Write a camera file, which `load_cameras` and the command read back exactly."""
    views = [cameras] if isinstance(cameras, Camera) else each_camera("cameras", cameras)
    _native.save_cameras(check.path("path", path), [camera._native for camera in views])
