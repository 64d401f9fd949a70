"""What differs between the worlds of one call of `render`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks as check
from . import _meshes
from ._errors import counted
from ._options import native_options

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ._scene import Scene


def lamps_of_each(options: Mapping[str, object]) -> list[Any] | None:
    """The option `lights`, if it is a list of lists."""
    lights = options.get("lights")
    if isinstance(lights, list | tuple) and lights and isinstance(lights[0], list | tuple):
        return list(lights)
    return None


class Worlds:
    """The arrays' shapes are checked at once. Their values are converted a few worlds at a time."""

    def __init__(
        self,
        scene: Scene,
        options: Mapping[str, object],
        transforms: object,
        colors: object,
        visible: object,
    ) -> None:
        self._scene, self._instances = scene, scene.instances
        instances = len(self._instances)
        self._transforms = check.optional(
            check.numbers, "transforms", transforms, ("B", instances, (3, 4), 4)
        )
        self._colors = check.optional(check.numbers, "colors", colors, ("B", instances, (3, 4)))
        self._visible = check.optional(_flags, "visible", visible, instances)
        self._lamps = lamps_of_each(options)
        self._environment = {"environment": options.get("environment")}
        # Only the lamps that came with a file's instances can move, or hide.
        self._lamps_follow = (
            isinstance(options.get("lights"), str)
            and options["lights"] == "model"
            and bool(scene._native.fixtures()[1])
        )
        self._white = 1 if self._colors is None else check.color_scale("colors", self._colors)

        given = {
            "transforms": self._transforms,
            "colors": self._colors,
            "visible": self._visible,
            "lights": self._lamps,
        }
        counts = [(name, len(each)) for name, each in given.items() if each is not None]
        self._first, self.count = counts[0]
        for name, count in counts[1:]:
            self.check_count(name, count)
        if not self.count:
            raise ValueError(f"{self._first} must hold at least one world")

    def check_count(self, name: str, count: int) -> None:
        if count != self.count:
            raise ValueError(
                f"{name} must have a length of {self.count}, since {self._first} has "
                f"{counted(self.count, 'world')}, and has {count}"
            )

    def native(self, some: slice) -> dict[str, Any]:
        """Some of the worlds, for the native module."""
        fields: dict[str, Any] = dict.fromkeys(("transforms", "colors", "visible", "lights"))
        if self._transforms is not None:
            fields["transforms"] = _matrices(self._transforms, some)
        if self._colors is not None:
            srgb = self._colors[some]
            linear = _meshes.linear_from_srgb(srgb, self._white)[..., : srgb.shape[-1]]
            fields["colors"] = check.packed(linear, np.float32)
        if self._visible is not None:
            # NumPy's bools may hold any byte, and Rust's only 0 or 1.
            fields["visible"] = self._visible[some].view(np.uint8).astype(bool, order="C")
        worlds = range(self.count)[some]
        if self._lamps is not None or self._lamps_follow:
            each = ({**self._environment, "lights": self._lamps_of(world)} for world in worlds)
            fields["lights"] = [native_options((), options) for options in each]
        return fields

    def _lamps_of(self, world: int) -> object:
        if self._lamps is None:
            return self.scene_of(world).lights
        if not isinstance(self._lamps[world], list | tuple):
            raise check.wrong_type(f"lights[{world}]", "a list of lights", self._lamps[world])
        return self._lamps[world]

    def scene_of(self, world: int) -> Scene:
        """A copy of the scene, with all where it is in one world."""
        scene = self._scene.copy()
        if self._transforms is not None:
            matrices = _matrices(self._transforms, slice(world, world + 1))
            scene.set_transforms(self._instances, matrices[0])
        if self._visible is not None:
            scene.set_visible(self._instances, self._visible[world])
        return scene


def _flags(name: str, value: object, instances: int) -> NDArray[np.bool_]:
    array = check.flag_array(name, value)
    if not check.fits(array.shape, ("B", instances)):
        raise ValueError(f"{name} must have the shape (B, {instances}), not {array.shape}")
    return array.astype(bool, copy=False)


def _matrices(transforms: NDArray[Any], some: slice) -> NDArray[np.float64]:
    """(worlds, N, 4, 4). An error names the world and the instance."""
    given = transforms[some]
    worlds, instances = given.shape[:2]
    try:
        matrices = _meshes.transforms("", given.reshape(-1, *given.shape[2:]), worlds * instances)
    except ValueError:
        for world in range(len(transforms))[some]:
            _meshes.transforms(f"transforms[{world}]", transforms[world], instances)
        raise
    return matrices.reshape(worlds, instances, 4, 4)
