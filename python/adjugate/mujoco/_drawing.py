"""Draws snapshots of MuJoCo's scene, as many together as share a stage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import mujoco
import numpy as np

from .. import Camera, Renderer
from .._errors import warn
from . import _cameras, _geoms, _lamps, _looks, _sky
from ._geoms import Array
from ._stage import Stage, Stages

Flag = mujoco.mjtRndFlag
_LINE, _LINEBOX = int(mujoco.mjtGeom.mjGEOM_LINE), int(mujoco.mjtGeom.mjGEOM_LINEBOX)
_SKYBOX = int(mujoco.mjtTexture.mjTEXTURE_SKYBOX)
_SHADOW, _CULL_FACE = int(Flag.mjRND_SHADOW), int(Flag.mjRND_CULL_FACE)
_OPTIONS_WITH_ROWS = ("viewport", "scissor", "background", "shader")
_UNDRAWN_FLAGS = {
    int(getattr(Flag, name)): f"{what} ({name})"
    for name, what in {
        "mjRND_WIREFRAME": "wireframes",
        "mjRND_ADDITIVE": "additive blending",
        "mjRND_FOG": "fog",
        "mjRND_DEPTH": "depth as colour",
        "mjRND_SEGMENT": "segmentation as colour",
    }.items()
    if hasattr(Flag, name)
}


class Snapshot(NamedTuple):
    """One world. Its skins and flexes are not in here, so those must be drawn before the next update."""

    geoms: Array
    camera: Camera
    eye: Array
    depth_range: tuple[float, float]
    is_flipped: bool
    outlook: object
    """All of the camera but its position."""
    lighting: _lamps.Lighting | None


class Painter:
    """All that is kept from frame to frame."""

    def __init__(
        self,
        model: mujoco.MjModel,
        scene: mujoco.MjvScene,
        renderer: Renderer,
        options: Mapping[str, Any],
    ) -> None:
        self._model, self._scene, self._renderer = model, scene, renderer
        self._options = {name: it for name, it in options.items() if it is not None}
        self._lens = {
            it: self._options.pop(it) for it in ("distortion", "lens") if it in self._options
        }
        # A pixel centre that lies on a level edge goes to MuJoCo's side of it only if the picture is
        # drawn as OpenGL's is, from the bottom row up. These options count rows from the top.
        self._is_flipped = self._options.keys().isdisjoint(_OPTIONS_WITH_ROWS)
        self._buffer = _geoms.GeomBuffer(scene)
        self._warned: set[str] = set()
        self.reload()

    def reload(self) -> None:
        self._stages = Stages(self._model, self._scene)
        self._sky: _sky.Sky | None = None
        self._skybox = next(iter(np.flatnonzero(self._model.tex_type == _SKYBOX)), None)

    def snapshot(self, size: tuple[int, int], own: Camera | None, is_lit: bool) -> Snapshot:
        """The scene as it is now, from its own camera unless there is one of ours."""
        view = mujoco.mjv_averageCamera(*self._scene.camera)
        if not view.frustum_near > 0:
            raise RuntimeError("the scene has no camera yet: call update_scene first")
        if own is None:
            camera, outlook = _cameras.camera(view, size, self._lens, self._is_flipped)
        else:
            outlook = camera = _cameras.within(own, view)
        lighting = _lamps.lighting(self._model, self._scene) if is_lit else None
        return Snapshot(
            self._buffer.copy(),
            camera,
            view.pos,
            (view.frustum_near, view.frustum_far),
            own is None and self._is_flipped,
            outlook,
            lighting,
        )

    def draw(
        self, worlds: list[Snapshot], outputs: list[str]
    ) -> Iterator[tuple[list[int], dict[str, Array]]]:
        """Yield the indices of some worlds with their stacked outputs, until all are drawn."""
        self._stages.follow_model()
        for alike in _grouped([len(world.geoms) for world in worlds]):
            geoms = _geoms.records([worlds[index].geoms for index in alike])
            eyes = np.array([worlds[index].eye for index in alike])
            rows, colors = _looks.describe(self._model, geoms, eyes)
            lit = [worlds[index].lighting for index in alike]
            widths = self._line_widths(geoms)
            ranges = [worlds[index].depth_range for index in alike]
            ambients = [lighting and lighting.ambient for lighting in lit]
            keys = list(zip((own.tobytes() for own in rows), ambients, widths, ranges, strict=True))
            for some in _grouped(keys):
                stage, indices = self._stages.of(rows[some[0]]), [alike[at] for at in some]
                # Indexing with a list would copy records field by field.
                own = (
                    geoms
                    if len(some) == len(alike)
                    else _geoms.records([worlds[at].geoms for at in indices])
                )
                batch = [worlds[index] for index in indices]
                yield (
                    indices,
                    self._draw(stage, batch, (own, colors[some], widths[some[0]]), outputs),
                )

    def _line_widths(self, geoms: Array) -> list[float]:
        """A frame has one width for all its lines, which is that of the widest."""
        kind = geoms["type"]
        widths = np.where(kind == _LINE, geoms["size"][..., 0], 1.5 * (kind == _LINEBOX))
        each: list[float] = widths.max(axis=1, initial=0).tolist()
        return [min(max(it * self._model.vis.global_.linewidth, 1), 64) for it in each]

    def _draw(
        self,
        stage: Stage,
        worlds: list[Snapshot],
        posed: tuple[Array, Array, float],
        outputs: list[str],
    ) -> dict[str, Array]:
        (geoms, colors, line_width), flags = posed, self._scene.flags.tolist()
        options: dict[str, Any] = {"cull": "auto" if flags[_CULL_FACE] else "none"}
        options |= {"transforms": stage.transforms(geoms), "line_width": line_width}
        undrawn = set(stage.undrawn)
        if lit := [world.lighting for world in worlds if world.lighting is not None]:
            quality = self._model.vis.quality
            options |= {
                "colors": colors[:, stage.geoms],
                "lights": [it.lamps for it in lit],
                "environment": _lamps.environment(lit[0].ambient),
                "shadows": "lamps" if flags[_SHADOW] and quality.shadowsize else "none",
                "msaa": 4 if quality.offsamples > 1 else 1,
                "anisotropy": 1,
            }
            undrawn.update(*(it.undrawn for it in lit), self._undrawn_colors(geoms, flags))
        if self._scene.stereo or self._scene.enabletransform:
            undrawn.add("stereo views and the scene's transform")
        if new := sorted(undrawn - self._warned):
            self._warned |= undrawn
            warn(f"MuJoCo's scene has what is not drawn here: {', '.join(new)}")

        stage.deform()
        cameras = [world.camera for world in worlds]
        names = ["instances" if name == "segmentation" else name for name in outputs]
        frames = self._renderer.render(stage.scene, cameras, names, **options | self._options)
        rows = slice(None, None, -1 if worlds[0].is_flipped else 1)
        arrays = {
            name: frames.arrays[own][:, rows] for name, own in zip(outputs, names, strict=True)
        }
        if "color" in arrays:
            _sky.lay_under(frames.color, self._skies(worlds, flags))
            arrays["color"] = _without_alpha(arrays["color"])
        if "depth" in arrays:
            far = self._options.get("far") or _cameras.empty_depth(cameras[0])
            arrays["depth"] = np.where(arrays["depth"] == 0, np.float32(far), arrays["depth"])
        if "segmentation" in arrays:
            arrays["segmentation"] = _labels(arrays["segmentation"], geoms, stage)
        return {name: np.ascontiguousarray(array) for name, array in arrays.items()}

    def _skies(self, worlds: list[Snapshot], flags: list[int]) -> list[Array] | None:
        if self._skybox is None or not flags[int(Flag.mjRND_SKYBOX)]:
            return None
        if self._sky is None:
            side = self._model.tex_width[self._skybox]
            self._sky = _sky.Sky(self._stages.texture(self._skybox), side)
        cameras, outlooks = [it.camera for it in worlds], [it.outlook for it in worlds]
        return self._sky.pictures(self._renderer, cameras, outlooks)

    def _undrawn_colors(self, geoms: Array, flags: list[int]) -> Iterator[str]:
        """What MuJoCo's own pictures would show, and ours do not."""
        yield from (what for flag, what in _UNDRAWN_FLAGS.items() if flags[flag])
        if flags[int(Flag.mjRND_REFLECTION)] and geoms["reflectance"].any():
            yield "reflections (mjRND_REFLECTION)"
        if self._skybox is not None and flags[int(Flag.mjRND_HAZE)]:
            planes = geoms["size"][geoms["type"] == _looks.PLANE]
            if not planes[:, :2].any(axis=1).all():
                yield "haze (mjRND_HAZE)"
        if geoms["label"].any():
            yield "text labels"
        if self._scene.framewidth:
            yield "the frame around the picture"


def _grouped(keys: list[Any]) -> list[list[int]]:
    """The indices of each set of equal keys."""
    groups: dict[Any, list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    return list(groups.values())


def _without_alpha(color: Array) -> Array:
    rgb = np.empty((*color.shape[:3], 3), np.uint8)
    # NumPy copies one channel at a time three times as fast as all at once.
    for channel in range(3):
        rgb[..., channel] = color[..., channel]
    return rgb


def _labels(instances: Array, geoms: Array, stage: Stage) -> Array:
    """Each pixel's object ID and object type, which are -1 where it is empty."""
    table = np.full((len(geoms), len(stage.geoms) + 1, 2), -1, np.int32)
    table[:, :-1, 0], table[:, :-1, 1] = (
        geoms["objid"][:, stage.geoms],
        geoms["objtype"][:, stage.geoms],
    )
    labels = np.empty((*instances.shape, 2), np.int32)
    for pairs, own, out in zip(table, instances, labels, strict=True):
        pairs.view(np.int64).take(own, axis=0, out=out.view(np.int64), mode="wrap")
    return labels
