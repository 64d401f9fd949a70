"""Draws snapshots of MuJoCo's scene, as many together as share a stage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import mujoco
import numpy as np

from .. import Camera, Renderer
from .._errors import warn
from . import _arrays, _cameras, _geoms, _lamps, _looks, _sky, _undrawn
from ._geoms import Array
from ._stage import Stage, Stages

Flag = mujoco.mjtRndFlag
_LINE, _LINEBOX = int(mujoco.mjtGeom.mjGEOM_LINE), int(mujoco.mjtGeom.mjGEOM_LINEBOX)
_SKYBOX = int(mujoco.mjtTexture.mjTEXTURE_SKYBOX)
_SHADOW, _CULL_FACE = int(Flag.mjRND_SHADOW), int(Flag.mjRND_CULL_FACE)
_OPTIONS_WITH_ROWS = ("viewport", "scissor", "background", "shader")


class Snapshot(NamedTuple):
    """One world, but for its skins, flexes and height fields."""

    geoms: Array
    mappings: Array
    camera: Camera
    eye: Array
    depth_range: tuple[float, float]
    is_flipped: bool
    outlook: object
    """All of the camera but its position."""
    lighting: _lamps.Lighting | None


class _Batch(NamedTuple):
    """Worlds that one call of `render` can draw."""

    indices: list[int]
    worlds: list[Snapshot]
    stage: Stage
    geoms: Array
    colors: Array
    line_width: float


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
        self._lens: dict[str, Any] = {
            it: self._options.pop(it) for it in ("distortion", "lens") if it in self._options
        }
        # A pixel centre on a level edge goes to MuJoCo's side of it only if the picture is drawn as
        # OpenGL's is, from the bottom row up. These options count rows from the top.
        self._is_flipped = self._options.keys().isdisjoint(_OPTIONS_WITH_ROWS)
        self._buffer = _geoms.GeomBuffer(scene)
        self._warned: set[str] = set()
        self.reload()

    def reload(self) -> None:
        self._stages = Stages(self._model, self._scene)
        self._sky: _sky.Sky | None = None
        self._skybox = next(iter(np.flatnonzero(self._model.tex_type == _SKYBOX)), None)
        self._planes = _lamps.planes_of(self._model)

    def snapshot(self, size: tuple[int, int], own: Camera | None, is_lit: bool) -> Snapshot:
        """The scene as it is now, from its own camera unless there is one of ours."""
        view = mujoco.mjv_averageCamera(*self._scene.camera)
        if not view.frustum_near > 0:
            raise RuntimeError("the scene has no camera yet: call update_scene first")
        if own is None:
            camera, outlook = _cameras.camera(view, size, self._lens, self._is_flipped)
        else:
            outlook = camera = _cameras.within(own, view)
        return Snapshot(
            geoms=self._buffer.copy(),
            mappings=_looks.mappings(self._model),
            camera=camera,
            eye=view.pos,
            depth_range=(view.frustum_near, view.frustum_far),
            is_flipped=own is None and self._is_flipped,
            outlook=outlook,
            lighting=_lamps.lighting(self._model, self._scene, self._planes) if is_lit else None,
        )

    def draw(
        self, worlds: list[Snapshot], outputs: list[str]
    ) -> Iterator[tuple[list[int], dict[str, Array]]]:
        """Yield the indices of some worlds with their stacked outputs, until all are drawn."""
        self._stages.follow_model()
        for indices in _grouped([len(world.geoms) for world in worlds]):
            for batch in self._batches(indices, [worlds[index] for index in indices]):
                self._warn_of_undrawn(batch)
                yield batch.indices, self._draw(batch, outputs)

    def _batches(self, indices: list[int], worlds: list[Snapshot]) -> Iterator[_Batch]:
        """Group worlds that have the same number of geoms."""
        geoms = _geoms.records([world.geoms for world in worlds])
        mappings = np.array([world.mappings for world in worlds])
        looks, colors = _looks.describe(geoms, mappings, np.array([world.eye for world in worlds]))
        widths = self._line_widths(geoms)
        keys = [
            (own.tobytes(), width, world.depth_range, world.lighting and world.lighting.ambient)
            for own, width, world in zip(looks, widths, worlds, strict=True)
        ]
        for some in _grouped(keys):
            own, first = [worlds[at] for at in some], some[0]
            yield _Batch(
                indices=[indices[at] for at in some],
                worlds=own,
                stage=self._stages.of(looks[first]),
                # Indexing with a list would copy the records field by field.
                geoms=geoms
                if len(own) == len(worlds)
                else _geoms.records([it.geoms for it in own]),
                colors=colors[some],
                line_width=widths[first],
            )

    def _line_widths(self, geoms: Array) -> list[float]:
        """A frame has one width for all its lines, which is that of the widest."""
        kind = geoms["type"]
        widths = np.where(kind == _LINE, geoms["size"][..., 0], 1.5 * (kind == _LINEBOX))
        each: list[float] = widths.max(axis=1, initial=0).tolist()
        return [min(max(it * self._model.vis.global_.linewidth, 1), 64) for it in each]

    def _warn_of_undrawn(self, batch: _Batch) -> None:
        undrawn = batch.stage.undrawn.union(_undrawn.in_any_output(self._scene))
        if lit := [world.lighting.undrawn for world in batch.worlds if world.lighting is not None]:
            has_sky = self._skybox is not None
            undrawn.update(*lit, _undrawn.in_color(self._scene, batch.geoms, has_sky))
        if new := sorted(undrawn - self._warned):
            self._warned |= undrawn
            warn(f"MuJoCo's scene has what is not drawn here: {', '.join(new)}")

    def _keywords(self, batch: _Batch) -> dict[str, Any]:
        """Those of `render`: what the model says, unless the user has said otherwise."""
        flags, quality = self._scene.flags, self._model.vis.quality
        keywords: dict[str, Any] = {
            "transforms": batch.stage.transforms(batch.geoms),
            "cull": "auto" if flags[_CULL_FACE] else "none",
            "line_width": batch.line_width,
        }
        if lit := [world.lighting for world in batch.worlds if world.lighting is not None]:
            keywords |= {
                "colors": batch.colors[:, batch.stage.geoms],
                "lights": [it.lamps for it in lit],
                "environment": _lamps.environment(lit[0].ambient),
                "shadows": "lamps" if flags[_SHADOW] and quality.shadowsize else "none",
                "msaa": 4 if quality.offsamples > 1 else 1,
                "anisotropy": 1,
            }
        return keywords | self._options

    def _draw(self, batch: _Batch, outputs: list[str]) -> dict[str, Array]:
        stage, cameras = batch.stage, [world.camera for world in batch.worlds]
        stage.deform()
        names = {name: "instances" if name == "segmentation" else name for name in outputs}
        frames = self._renderer.render(
            stage.scene, cameras, names.values(), **self._keywords(batch)
        )
        rows = slice(None, None, -1 if batch.worlds[0].is_flipped else 1)
        arrays = {name: frames.arrays[own][:, rows] for name, own in names.items()}
        if "color" in arrays:
            _sky.lay_under(frames.color, self._skies(batch.worlds))
            arrays["color"] = _arrays.without_alpha(arrays["color"])
        if "depth" in arrays:
            far = self._options.get("far") or _cameras.empty_depth(cameras[0])
            arrays["depth"] = np.where(arrays["depth"] == 0, np.float32(far), arrays["depth"])
        if "segmentation" in arrays:
            arrays["segmentation"] = _arrays.segmentation(
                arrays["segmentation"], batch.geoms, stage.geoms
            )
        return {name: np.ascontiguousarray(array) for name, array in arrays.items()}

    def _skies(self, worlds: list[Snapshot]) -> list[Array] | None:
        if self._skybox is None or not self._scene.flags[int(Flag.mjRND_SKYBOX)]:
            return None
        if self._sky is None:
            side = self._model.tex_width[self._skybox]
            self._sky = _sky.Sky(self._stages.texture(int(self._skybox)), side)
        cameras, outlooks = [it.camera for it in worlds], [it.outlook for it in worlds]
        return self._sky.pictures(self._renderer, cameras, outlooks)


def _grouped(keys: list[Any]) -> list[list[int]]:
    """The indices of each set of equal keys."""
    groups: dict[Any, list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    return list(groups.values())
