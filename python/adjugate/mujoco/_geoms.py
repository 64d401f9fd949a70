"""Reads a scene's geoms as one array. Through their Python objects, each would take 10 µs."""

from __future__ import annotations

import ctypes
import functools
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_INTEGERS = ("type", "dataid", "objtype", "objid", "matid", "texcoord")
_FLOATS = ("emission", "specular", "shininess", "reflectance")
# A number that both types hold exactly, in bytes that differ from each other.
_MARKER = 0x4B3C2D00
_VECTORS = {"size": (3,), "pos": (3,), "mat": (3, 3), "rgba": (4,)}


def _memory(address: int, count: int) -> NDArray[np.uint8]:
    return np.frombuffer(memoryview((ctypes.c_uint8 * count).from_address(address)), np.uint8)


@functools.cache
def _layout() -> tuple[np.dtype[Any], int]:
    """The struct `mjvGeom`, and the offset of its `size`.

    It differs between MuJoCo's releases, so a marker is written to each field, and found in memory.
    """
    scene = mujoco.MjvScene(mujoco.MjModel.from_xml_string("<mujoco/>"), 2)
    geoms = scene.geoms
    start = geoms[0].size.ctypes.data
    stride = geoms[1].size.ctypes.data - start
    # From one geom's size to the next one's lies each field once.
    window = _memory(start, stride)

    def place(name: str, value: object, marker: bytes) -> int:
        window[:] = 0
        for geom in geoms:
            setattr(geom, name, value)
        return window.tobytes().index(marker)

    fields: dict[str, tuple[Any, int]] = {}
    for names, kind in (_INTEGERS, np.int32), (_FLOATS, np.float32):
        for name in names:
            fields[name] = kind, place(name, _MARKER, kind(_MARKER).tobytes())
    for name, shape in _VECTORS.items():
        fields[name] = (np.float32, shape), getattr(geoms[0], name).ctypes.data - start
    # The first letter says whether there is a label.
    fields["label"] = np.uint8, place("label", "x", b"x")
    if hasattr(geoms[0], "castshadow"):
        fields["castshadow"] = np.uint8, place("castshadow", 1, b"\1")
    size_offset = stride - fields["type"][1]
    formats = [kind for kind, _ in fields.values()]
    offsets = [(at + size_offset) % stride for _, at in fields.values()]
    described = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": stride}
    return np.dtype(described), size_offset  # type: ignore[call-overload]


class GeomBuffer:
    """The geoms of one `MjvScene`, which it keeps alive."""

    def __init__(self, scene: mujoco.MjvScene) -> None:
        self._scene, (kind, size_offset) = scene, _layout()
        first = scene.geoms[0].size.ctypes.data - size_offset
        self._bytes = _memory(first, scene.maxgeom * kind.itemsize).reshape(scene.maxgeom, -1)

    def copy(self) -> NDArray[np.uint8]:
        """The bytes of each geom that is in use."""
        return self._bytes[: self._scene.ngeom].copy()


def records(copies: list[NDArray[np.uint8]]) -> Array:
    """(worlds, geoms) records, from copies that have the same number of geoms."""
    return np.stack(copies).view(_layout()[0])[..., 0]
