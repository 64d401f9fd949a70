"""What the views of one call of `render` share, and the order in which they are drawn."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from . import _checks as check
from . import _native
from ._camera import Camera
from ._errors import counted, warn
from ._options import native_options
from ._scene import Scene

_CAMERA_OPTIONS = ("size", "near", "far")
_LIKELY_CAUSES = (
    ": the scene and the poses may have different units, a pose may go from the camera to the "
    "world or look along -z, or near, far, clip_planes or cull may cut everything away"
)


def _kept(value: object) -> object:
    return list(value) if isinstance(value, Iterator) else value


class Views:
    """What the views of one call share, checked once."""

    def __init__(self, scene: object, outputs: object, options: Mapping[str, object]) -> None:
        self.scene = check.of_type("scene", scene, Scene, "an adjugate.Scene")
        self._scenes_lights = None
        self.size: tuple[int, int] | None = None
        self.depth_range: dict[str, float] = {}
        self.is_first_layer = True
        if not options:
            self._options = native_options(outputs, options)
            return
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

    def warn_of_gaps(self, count: int, empty: int, without_ray: int) -> None:
        """Say how many of `count` views are empty, and the most pixels of one that have no ray."""
        if without_ray:
            warn(
                f"there is no ray for {counted(without_ray, 'pixel')} of a view, because its lens "
                "folds over or ends inside the image; such pixels stay empty"
            )
        if empty and self.is_first_layer:
            which = "the view" if count == 1 else f"{empty} of {count} views"
            warn(f"no triangle is visible in {which}{_LIKELY_CAUSES if empty == count else ''}")

    def automatic(self, scene: Scene) -> Camera:
        width, height = self.size or (None, None)
        near, far = self.depth_range.get("near"), self.depth_range.get("far")
        return Camera.fit(scene, near=near, far=far, width=width, height=height)


Group = tuple[list[Camera], _native.Pending]


def one_ahead(groups: Iterator[Group]) -> Iterator[Group]:
    """Start each group before yielding the previous one, so drawing overlaps Python's stacking."""
    last = next(groups)
    for group in groups:
        yield last
        last = group
    yield last


def of_one_size(cameras: Iterable[Camera]) -> Iterator[Camera]:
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
