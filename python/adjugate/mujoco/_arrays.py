"""Our outputs in the forms that `mujoco.Renderer` gives them."""

from __future__ import annotations

import numpy as np

from ._geoms import Array


def without_alpha(color: Array) -> Array:
    rgb = np.empty((*color.shape[:3], 3), np.uint8)
    # NumPy copies one channel at a time three times as fast as all at once.
    for channel in range(3):
        rgb[..., channel] = color[..., channel]
    return rgb


def segmentation(instances: Array, geoms: Array, geom_of_instance: Array) -> Array:
    """Each pixel's object ID and object type, which are -1 where it is empty."""
    # The instance -1 wraps around to the last row.
    table = np.full((len(geoms), len(geom_of_instance) + 1, 2), -1, np.int32)
    for column, field in enumerate(("objid", "objtype")):
        table[:, :-1, column] = geoms[field][:, geom_of_instance]
    labels = np.empty((*instances.shape, 2), np.int32)
    for pairs, own, out in zip(table, instances, labels, strict=True):
        pairs.view(np.int64).take(own, axis=0, out=out.view(np.int64), mode="wrap")
    return labels


def stacked(parts: list[tuple[Array, dict[str, Array]]], count: int) -> dict[str, Array]:
    """The arrays of all worlds, from the indices and the arrays of some at a time."""
    if len(parts) == 1:
        return parts[0][1]
    whole = {name: np.empty((count, *it.shape[1:]), it.dtype) for name, it in parts[0][1].items()}
    # Each part is freed once it is copied.
    while parts:
        worlds, arrays = parts.pop()
        for name, array in arrays.items():
            whole[name][worlds] = array
    return whole
