"""What a render returns."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import numpy as np

from . import _checks as check
from . import _native, _pickling
from ._errors import counted, warn

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from numpy.typing import NDArray

Scalar = TypeVar("Scalar", bound=np.generic)


class _Output(Generic[Scalar]):
    """An output as an attribute. If it was not rendered, its error says how to ask for it."""

    def __init__(self, dtype: type[Scalar], channels: tuple[int | str, ...], doc: str) -> None:
        self.dtype, self.channels, self.__doc__ = dtype, channels, doc

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, frame: None, owner: type) -> _Output[Scalar]: ...
    @overload
    def __get__(self, frame: _Arrays, owner: type) -> NDArray[Scalar]: ...
    def __get__(self, frame: _Arrays | None, owner: type) -> _Output[Scalar] | NDArray[Scalar]:
        if frame is None:
            return self
        if self.name not in frame.arrays:
            wanted = (*frame.arrays, self.name)
            raise AttributeError(f"{self.name} was not rendered: pass outputs={wanted}")
        return frame.arrays[self.name]

    def __set__(self, frame: _Arrays, array: NDArray[Scalar]) -> None:
        frame.arrays[self.name] = array


class _Arrays:
    """The outputs of one frame or of many."""

    arrays: dict[str, NDArray[Any]]
    """The outputs that were asked for, by name."""
    width: int
    """The columns of each image."""
    height: int
    """The rows of each image."""

    color = _Output(np.uint8, (4,), "uint8 (H, W, 4): sRGB with straight alpha.")
    linear_color = _Output(
        np.float32,
        (4,),
        "float32 (H, W, 4): linear with straight alpha, not tone mapped or clamped.",
    )
    depth = _Output(np.float32, (), "float32 (H, W): camera-space z in model units; 0 where empty.")
    range = _Output(np.float32, (), "float32 (H, W): the distance along the ray; 0 where empty.")
    positions = _Output(np.float32, (3,), "float32 (H, W, 3): the point in world space, or 0.")
    ids = _Output(np.int32, (), "int32 (H, W): the triangle's index in the scene; -1 where empty.")
    instances = _Output(np.int32, (), "int32 (H, W): the instance, object or node; -1 where empty.")
    bary = _Output(np.float32, (3,), "float32 (H, W, 3): the weights of the triangle's vertices.")
    normals = _Output(np.float32, (3,), "float32 (H, W, 3): unit normals; 0 where empty.")
    uv = _Output(np.float32, (2,), "float32 (H, W, 2): the first texture coordinates, or 0.")
    model_positions = _Output(
        np.float32, (3,), "float32 (H, W, 3): the point in the instance's own space, or 0."
    )
    mask = _Output(np.bool_, (), "bool (H, W): whether a triangle covers the pixel's centre.")
    overdraw = _Output(np.uint32, (), "uint32 (H, W): how many triangles cover it.")
    visibility = _Output(
        np.uint64, (), "uint64 (H, W): depth32 << 32 | triangle; all ones where empty."
    )
    attributes = _Output(
        np.float32, ("C",), "float32 (H, W, C): the vertices' attributes, interpolated."
    )

    def _describe(self) -> str:
        return ", ".join([f"{self.width}x{self.height}", *self.arrays])

    def _to_save(self, path: str, output: str | None) -> tuple[str, NDArray[Any]]:
        """The name of the output that a file is to hold, and its array."""
        if output is None and "linear_color" in self.arrays and path.lower().endswith(".exr"):
            output = "linear_color"
        if output is None and ("color" in self.arrays or len(self.arrays) == 1):
            output = "color" if "color" in self.arrays else next(iter(self.arrays))
        if check.optional(check.text, "output", output) == "labels":
            return "labels", self.instances
        if output is None or output not in self.arrays:
            raise ValueError(
                f"output must be one of the frame's, {tuple(self.arrays)}, not {output!r}"
            )
        return output, self.arrays[output]

    def __getstate__(self) -> _pickling.State:
        return _pickling.stamped(**vars(self))

    def __setstate__(self, state: _pickling.State) -> None:
        vars(self).update(_pickling.opened(state, self))


class _Picture(_Arrays):
    """The outputs of one image."""

    def save(
        self, path: check.Path, output: str | None = None, *, depth_scale: float = 1000
    ) -> None:
        """Write an output to the file that the command would write. The extension is the format.

        Args:
            path: Missing folders are made, and a failure leaves no partial file.
            output: Its name. The default is `color`, `linear_color` for an EXR, or the frame's
                only output. `labels` is `instances` as a 16-bit PNG, counted from 1.
            depth_scale: What depth or range is multiplied by in a 16-bit PNG.
        """
        path, scale = check.path("path", path), check.positive("depth_scale", depth_scale)
        output, array = self._to_save(path, output)
        lost = _save(path, output, array, scale)
        if lost:
            warn(
                f"the {output} of {counted(lost, 'pixel')} overflows or underflows a 16-bit PNG, "
                f"which holds {0.5 / scale:g} to {65535 / scale:g}, and is written as 0: "
                "change depth_scale, or use .npy or .exr"
            )

    def _repr_png_(self) -> bytes | None:
        """A picture for notebooks: the colour, or else the first output."""
        import tempfile  # Slow to import, and rarely needed.

        name = "color" if "color" in self.arrays else next(iter(self.arrays), None)
        if name is None:
            return None
        array = self.arrays[name]
        if name == "visibility":
            name, array = "ids", array.astype(np.uint32).view(np.int32)
        elif name == "linear_color":
            name, array = "color", _encoded(array)
        elif array.dtype.kind == "f" and name not in ("bary", "normals"):
            name, array = "color", _stretched(array)
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "frame.png")
            _save(path, name, array, 1)
            with open(path, "rb") as file:
                return file.read()


class Frame(_Picture):
    """One view's outputs, as arrays of `[row, column]` from the top left.

    The arrays are yours to keep and to write to. An output that was not asked for raises
    `AttributeError`.
    """

    hash: str
    """16 hex digits of the IDs and depth as drawn, the same on every backend and machine."""
    name: str | None
    """The camera's name."""
    stats: dict[str, Any]
    """What the frame cost: counts such as `triangles_kept` and `upload_bytes`, the `backend` that
    drew it (`"gpu"` or `"cpu"`), and `fast_paths`, a list of the names of those that it took."""

    def __init__(
        self,
        arrays: dict[str, NDArray[Any]],
        size: tuple[int, int],
        hash: str,
        name: str | None,
        stats: dict[str, Any],
    ) -> None:
        self.arrays, (self.width, self.height) = arrays, size
        self.hash, self.name, self.stats = hash, name, stats

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        return f"<adjugate.Frame{name}: {self._describe()}, hash {self.hash}>"


class Atlas(_Picture):
    """A scene in texture space. Padding is in all but `mask` and `overdraw`."""

    covered_twice: int
    """The texels that two or more triangles cover. The one with the lowest ID has each."""

    def __init__(
        self, arrays: dict[str, NDArray[Any]], size: tuple[int, int], covered_twice: int
    ) -> None:
        self.arrays, (self.width, self.height), self.covered_twice = arrays, size, covered_twice

    def __repr__(self) -> str:
        return f"<adjugate.Atlas: {self._describe()}, {self.covered_twice:,} covered twice>"


class Frames(_Arrays):
    """The outputs of several views of one size. Each array has the views as its first axis.

    Indexing and iterating give each view's `Frame`, whose arrays are views of these.
    """

    hash: list[str]
    """Each view's `Frame.hash`."""
    names: list[str | None]
    """Each camera's name."""
    stats: list[dict[str, Any]]
    """Each view's `Frame.stats`."""

    def __init__(self, frames: Iterable[Frame], count: int) -> None:
        """Stack `count` frames, holding only one of them at a time."""
        self.arrays, self.hash, self.names, self.stats = {}, [], [], []
        for index, frame in enumerate(frames):
            for name, array in frame.arrays.items():
                if count == 1:
                    self.arrays[name] = array[np.newaxis]
                    continue
                if index == 0:
                    self.arrays[name] = np.empty((count, *array.shape), array.dtype)
                self.arrays[name][index] = array
            self.width, self.height = frame.width, frame.height
            self.hash.append(frame.hash)
            self.names.append(frame.name)
            self.stats.append(frame.stats)

    def save(
        self, path: check.Path, output: str | None = None, *, depth_scale: float = 1000
    ) -> None:
        """Write an output of all views. The other arguments are those of `Frame.save`.

        Args:
            path: With `{view}` in it, each view gets a file, with its index in four digits there.
                Without, it is one `.npy` file of the stacked array.
        """
        path = check.path("path", path)
        if "{view}" in path:
            for index, frame in enumerate(self):
                frame.save(path.replace("{view}", f"{index:04}"), output, depth_scale=depth_scale)
            return
        name, array = self._to_save(path, output)
        if name == "labels" or not path.lower().endswith(".npy"):
            raise ValueError(f"path must have {{view}} in it, or be one .npy file, not {path!r}")
        array = np.ascontiguousarray(array)
        _native.save_array(path, array.dtype.str[1:], array.shape, array.reshape(-1).view(np.uint8))

    def __len__(self) -> int:
        return len(self.hash)

    def __getitem__(self, index: int) -> Frame:
        if not isinstance(index, int | np.integer):
            raise check.wrong_type("the index of a frame", "a whole number", index)
        hash, size = self.hash[index], (self.width, self.height)
        arrays = {name: array[index] for name, array in self.arrays.items()}
        return Frame(arrays, size, hash, self.names[index], self.stats[index])

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(len(self)))

    def _repr_png_(self) -> bytes | None:
        """A picture for notebooks: the first four views, side by side."""
        arrays = {name: np.concatenate(array[:4], axis=1) for name, array in self.arrays.items()}
        return Frame(
            arrays, (self.width * min(len(self), 4), self.height), "", None, {}
        )._repr_png_()

    def __repr__(self) -> str:
        return f"<adjugate.Frames: {counted(len(self), 'view')} of {self._describe()}>"


def _save(path: str, name: str, array: NDArray[Any], depth_scale: float) -> int:
    output = vars(_Arrays)["instances" if name == "labels" else name]
    array = np.asarray(array)
    if array.dtype != output.dtype or not check.fits(array.shape, ("H", "W", *output.channels)):
        raise ValueError(f"{name} must still be {output.__doc__.split(':')[0]} to be saved")
    pixels = np.atleast_3d(check.packed(array, output.dtype))
    return _native.save_output(path, name, pixels.view(np.uint8), depth_scale)


def _encoded(linear: NDArray[np.float32]) -> NDArray[np.uint8]:
    """Linear colour as a picture, clamped and with a gamma near that of sRGB."""
    gamma = np.array([1 / 2.2] * 3 + [1])
    picture: NDArray[np.uint8] = np.rint(255 * linear.clip(0, 1) ** gamma).astype(np.uint8)
    return picture


def _stretched(array: NDArray[np.float32]) -> NDArray[np.uint8]:
    """Floats scaled to a picture's range, transparent where zero. Near depths are bright."""
    values = np.nan_to_num(np.atleast_3d(array)[..., :3].astype(np.float64), posinf=0, neginf=0)
    drawn = values.any(axis=2)
    picture = np.zeros((*drawn.shape, 4), np.uint8)
    if drawn.any():
        least, most = values[drawn].min(axis=0), values[drawn].max(axis=0)
        unit = (values[drawn] - least) / np.where(most > least, most - least, 1)
        colors = np.full((len(unit), 4), 255.0)
        if array.ndim == 2:
            colors[:, :3] = 230 - 200 * unit
        else:
            colors[:, :3] = 255 * unit[:, np.minimum([0, 1, 2], unit.shape[1] - 1)]
        picture[drawn] = colors
    return picture
