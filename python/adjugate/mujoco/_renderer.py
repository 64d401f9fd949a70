"""`mujoco.Renderer`'s constructor, methods and arrays."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NoReturn

import mujoco
import numpy as np

import adjugate

from .. import _checks as check
from .._options import native_options
from . import _arrays, _cameras
from ._drawing import Painter, Snapshot
from ._geoms import Array

if TYPE_CHECKING:
    from typing_extensions import Self

    from .._renderer import Backend

_DEFAULT_OUTPUTS = ("color", "depth", "segmentation")
# Worlds are drawn together until they have this many pixels, which bounds the working memory.
_BATCH_PIXELS = 1 << 21


class Renderer:
    """Draws MuJoCo's scenes without OpenGL, in place of `mujoco.Renderer`.

    Depth and segmentation are MuJoCo's own. Colour is close to MuJoCo's, and not equal.

    Args:
        model: The model.
        height: The rows of a picture. MuJoCo's offscreen buffer does not limit them.
        width: Its columns.
        max_geom: The most geoms of a scene.
        font_scale: Not used, since no text is drawn.
        backend: See `adjugate.Renderer`.
        threads: Likewise.
        options: The options of `adjugate.render`, which replace what the model says. `distortion`
            or `lens`, as for `adjugate.Camera`, gives every camera that lens.
    """

    def __init__(
        self,
        model: mujoco.MjModel,
        height: int = 240,
        width: int = 320,
        max_geom: int | None = 10000,
        font_scale: object = None,
        *,
        backend: Backend = "auto",
        threads: int | None = None,
        **options: Any,
    ) -> None:
        self._model = check.of_type("model", model, mujoco.MjModel, "a mujoco.MjModel")
        self._height = check.frame_side("height", height)
        self._width = check.frame_side("width", width)
        count = check.integer("max_geom", 10000 if max_geom is None else max_geom, 1, 2**31 - 1)
        if own := sorted(options.keys() & {"size", "transforms", "colors", "visible"}):
            raise TypeError(
                f"there is no option {own[0]!r} here: the model and the data decide that"
            )
        self._scene, self._scene_option = mujoco.MjvScene(model, count), mujoco.MjvOption()
        native_options((), options, ("near", "far", "distortion", "lens"))
        renderer = adjugate.Renderer(backend, threads)
        renderer._warns_of_empty_views = False
        self._painter: Painter | None = Painter(model, self._scene, renderer, options)
        self._counts, self._output = (model.nq, model.ngeom, model.nbody), "color"
        self._own_camera: adjugate.Camera | None = None

    @property
    def model(self) -> mujoco.MjModel:
        """The model that it was made for."""
        return self._model

    @property
    def scene(self) -> mujoco.MjvScene:
        """MuJoCo's own scene. Its flags count, and so do geoms added after `update_scene`."""
        return self._scene

    @property
    def height(self) -> int:
        """The rows of a picture."""
        return self._height

    @property
    def width(self) -> int:
        """The columns of a picture."""
        return self._width

    def enable_depth_rendering(self) -> None:
        """Have `render` give float32 (H, W): camera-space z, or the far plane's where empty."""
        self._output = "depth"

    def disable_depth_rendering(self) -> None:
        """Have `render` give colour again, if it gives depth."""
        self._output = "color" if self._output == "depth" else self._output

    def enable_segmentation_rendering(self) -> None:
        """Have `render` give int32 (H, W, 2): the object's ID and its type, or -1 where empty."""
        self._output = "segmentation"

    def disable_segmentation_rendering(self) -> None:
        """Have `render` give colour again, if it gives segmentation."""
        self._output = "color" if self._output == "segmentation" else self._output

    def update_scene(
        self,
        data: mujoco.MjData,
        camera: int | str | mujoco.MjvCamera | adjugate.Camera = -1,
        scene_option: mujoco.MjvOption | None = None,
    ) -> None:
        """Take the state of `data`, as seen by a camera.

        That is a name, an ID, -1 for the free camera, or an `adjugate.Camera` of the same size.
        """
        self._update(data, self._camera(camera), scene_option)

    def render(self, *, out: Array | None = None) -> Array:
        """Draw uint8 (H, W, 3) colour, or what is enabled. `out` takes it, in its own type."""
        channels = {"color": (3,), "depth": (), "segmentation": (2,)}[self._output]
        shape = (self._height, self._width, *channels)
        if out is not None and out.shape != shape:
            raise ValueError(f"out must have the shape {shape} for {self._output}, not {out.shape}")
        array = self.render_outputs([self._output])[self._output]
        if out is None:
            return array
        np.copyto(out, array, casting="unsafe")
        return out

    def render_outputs(self, outputs: str | Iterable[str] = _DEFAULT_OUTPUTS) -> dict[str, Array]:
        """Several of `render`'s arrays from one pass. The outputs of `adjugate.Frame` work too."""
        names = _names(outputs)
        ((_, arrays),) = self._open().draw([self._snapshot(names)], names)
        return {name: array[0] for name, array in arrays.items()}

    def render_worlds(
        self,
        datas: Iterable[mujoco.MjData],
        camera: int | str | mujoco.MjvCamera | adjugate.Camera = -1,
        outputs: str | Iterable[str] = _DEFAULT_OUTPUTS,
        scene_option: mujoco.MjvOption | None = None,
    ) -> dict[str, Array]:
        """For each output, the stack of what `update_scene` and `render` give for each of `datas`.

        A generator may yield one `MjData` again and again. In between it may change that, and the
        model's geoms, materials, lights, cameras and height fields. `scene` ends as the last one's.
        """
        if not isinstance(datas, Iterable):
            raise check.wrong_type("datas", "a list of mujoco.MjData", datas)
        painter, names, view = self._open(), _names(outputs), self._camera(camera)

        def snapshots() -> Iterator[Snapshot]:
            for data in datas:
                self._update(data, view, scene_option)
                yield self._snapshot(names)

        # A snapshot holds no skin, flex or height field. Only a generator can change the last.
        may_change = self._model.nhfield and not isinstance(datas, list | tuple)
        is_rigid = not (self._model.nskin or self._model.nflex or may_change)
        step = max(_BATCH_PIXELS // (self._width * self._height), 1) if is_rigid else 1
        each, count, parts = snapshots(), 0, []
        while batch := list(itertools.islice(each, step)):
            parts += [(np.add(some, count), arrays) for some, arrays in painter.draw(batch, names)]
            count += len(batch)
        if not count:
            raise ValueError("datas must hold at least one mujoco.MjData")
        return _arrays.stacked(parts, count)

    def reload_assets(self) -> None:
        """Read the model's textures and meshes again, after a change to them."""
        self._open().reload()

    def close(self) -> None:
        """Free the threads, meshes and textures."""
        self._painter = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        # It reads the memory of MuJoCo's scene, and some releases copy that scene wrongly.
        raise TypeError("a renderer for MuJoCo cannot be copied or pickled: make another")

    def _open(self) -> Painter:
        if self._painter is None:
            raise RuntimeError("render cannot be called after close.")
        return self._painter

    def _snapshot(self, outputs: list[str]) -> Snapshot:
        is_lit = "color" in outputs or "linear_color" in outputs
        return self._open().snapshot((self._width, self._height), self._own_camera, is_lit)

    def _camera(self, camera: object) -> mujoco.MjvCamera | adjugate.Camera:
        if isinstance(camera, adjugate.Camera):
            found, own = f"{camera.width}x{camera.height}", f"{self._width}x{self._height}"
            if found != own:
                raise ValueError(f"camera must have the renderer's size of {own}, not {found}")
        if isinstance(camera, mujoco.MjvCamera | adjugate.Camera):
            return camera
        model, view = self._model, mujoco.MjvCamera()
        if isinstance(camera, str):
            index = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_CAMERA, camera)
            if index < 0:
                raise ValueError(f'The camera "{camera}" does not exist.')
        else:
            index = check.integer("camera", camera, -(2**63), 2**63)
            if not -1 <= index < model.ncam:
                raise ValueError(f"The camera id {index} is out of range [-1, {model.ncam}).")
        if index < 0:
            mujoco.mjv_defaultFreeCamera(model, view)
        else:
            view.type, view.fixedcamid = mujoco.mjtCamera.mjCAMERA_FIXED, index
        return view

    def _update(self, given: object, camera: object, option: mujoco.MjvOption | None) -> None:
        data = check.of_type("data", given, mujoco.MjData, "a mujoco.MjData")
        # MuJoCo would read past the end of a smaller model's arrays.
        if (len(data.qpos), len(data.geom_xpos), len(data.xpos)) != self._counts:
            raise ValueError("data was made for another model")
        self._own_camera = own = camera if isinstance(camera, adjugate.Camera) else None
        view = camera if own is None else _cameras.free_camera(own)
        everything = int(mujoco.mjtCatBit.mjCAT_ALL)
        option = option or self._scene_option
        # Endless planes are laid out around the scene's camera, which is still the last frame's.
        mujoco.mjv_updateCamera(self._model, data, view, self._scene)
        mujoco.mjv_updateScene(self._model, data, option, None, view, everything, self._scene)


def _names(outputs: object) -> list[str]:
    if not isinstance(outputs, Iterable):
        raise check.wrong_type("outputs", "a list of names", outputs)
    names = [outputs] if isinstance(outputs, str) else outputs
    return list(dict.fromkeys(check.text("each of outputs", name) for name in names))
