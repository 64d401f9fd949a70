"""Each instance's masks and boxes in one view, and COCO's file of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks as check
from . import _native, _pickling
from ._errors import counted

if TYPE_CHECKING:
    from numpy.typing import NDArray

Categories = Mapping[int, str]


class Annotations:
    """What one view shows of each instance that is not hidden. Each array has a row for each.

    A box is (x, y, width, height) in whole pixels, and all zero if it is empty.
    """

    width: int
    """The columns of the camera's image."""
    height: int
    """Its rows."""
    name: str | None
    """The camera's name."""
    instances: NDArray[np.int64]
    """(N,): the instances, from the lowest."""
    pixels: NDArray[np.int64]
    """(N,): the pixels that show each."""
    boxes: NDArray[np.int64]
    """(N, 4): the box around those."""
    amodal_pixels: NDArray[np.int64]
    """(N,): the pixels that each covers alone, up to one frame's size past each side."""
    amodal_boxes: NDArray[np.int64]
    """(N, 4): the box around those, which may reach outside the frame."""

    def __init__(self, notes: _native._Notes, size: tuple[int, int], name: str | None) -> None:
        (self.width, self.height), self.name = size, name
        self.instances, visible, amodal = notes
        self.pixels, self.boxes = visible[:2]
        self.amodal_pixels, self.amodal_boxes = amodal[:2]
        # The runs of all masks, as (start, end) in the flat image, and the end of each mask's runs.
        self._runs, self._amodal_runs = visible[2:], amodal[2:]

    @property
    def visible_fraction(self) -> NDArray[np.float64]:
        """(N,): `pixels / amodal_pixels`, or 0 where both are."""
        return self.pixels / np.maximum(self.amodal_pixels, 1)

    def mask(self, instance: int) -> NDArray[np.bool_]:
        """bool (H, W): the pixels that show an instance."""
        return self._decoded(instance, *self._runs)

    def amodal_mask(self, instance: int) -> NDArray[np.bool_]:
        """bool (H, W): the pixels that an instance covers when it is drawn alone."""
        return self._decoded(instance, *self._amodal_runs)

    def _decoded(
        self, instance: object, runs: NDArray[Any], ends: NDArray[Any]
    ) -> NDArray[np.bool_]:
        number = check.integer("instance", instance, 0, check.MAX_U32)
        row = int(np.searchsorted(self.instances, number))
        if row == len(self.instances) or self.instances[row] != number:
            raise ValueError(
                f"instance must be one that is annotated, and not hidden, not {number}"
            )
        borders = runs[ends[row - 1] if row else 0 : ends[row]].ravel().astype(np.int64)
        lengths = np.diff(borders, prepend=0, append=self.width * self.height)
        mask = np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
        return mask.reshape(self.height, self.width)

    def __len__(self) -> int:
        return len(self.instances)

    def __repr__(self) -> str:
        size = f"{self.width}x{self.height}"
        return f"<adjugate.Annotations: {counted(len(self), 'instance')} in {size}>"

    def __getstate__(self) -> _pickling.State:
        return _pickling.stamped(**vars(self))

    def __setstate__(self, state: _pickling.State) -> None:
        vars(self).update(_pickling.opened(state, self))

    def _notes(self) -> _native._Notes:
        def column(name: str, *channels: int) -> NDArray[np.int64]:
            array = check.numbers(name, getattr(self, name), (len(self._runs[1]), *channels))
            return check.packed(array, np.int64)

        return (
            column("instances"),
            (column("pixels"), column("boxes", 4), *self._runs),
            (column("amodal_pixels"), column("amodal_boxes", 4), *self._amodal_runs),
        )


def _categories(value: object) -> dict[int, str] | None:
    if value is None:
        return None
    if not isinstance(value, Mapping):
        raise check.wrong_type("categories", "a dictionary from instances to names", value)
    return {
        check.integer("each key of categories", key, 0, check.MAX_U32): check.text(
            "each name in categories", name
        )
        for key, name in value.items()
    }


def _for_each(name: str, value: object, count: int) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise check.wrong_type(name, "a list with an entry for each view", value)
    entries = list(value)
    if len(entries) != count:
        raise ValueError(
            f"{name} must have an entry for each of {counted(count, 'view')}, not {len(entries)}"
        )
    return entries


def save_coco(
    path: check.Path,
    annotations: Annotations | Iterable[Annotations],
    categories: Categories | Iterable[Categories] | None = None,
    *,
    file_names: Iterable[check.Path] | None = None,
) -> None:
    """Write COCO's JSON, with a mask and a box for each instance that shows in each view.

    Args:
        path: Missing folders are made, and a failure leaves no partial file.
        annotations: Those of one view, or of several.
        categories: Each instance's name, or such a dictionary for each view. Instances without one
            are left out. By default each instance is a category, named by its number.
        file_names: Each view's picture. The default is its camera's name, or else its index in four
            digits and `.png`.
    """
    path = check.path("path", path)
    given = annotations if isinstance(annotations, Iterable) else [annotations]
    views = [
        check.of_type("each of annotations", it, Annotations, "an adjugate.Annotations")
        for it in given
    ]
    if categories is None or isinstance(categories, Mapping):
        labels = [_categories(categories)] * len(views)
    else:
        labels = [_categories(it) for it in _for_each("categories", categories, len(views))]
    names = [view.name or f"{index:04}.png" for index, view in enumerate(views)]
    if file_names is not None:
        names = [
            check.path("each of file_names", it)
            for it in _for_each("file_names", file_names, len(views))
        ]
    images = zip(names, views, labels, strict=True)
    _native.save_coco(
        path, [(name, (it.width, it.height), it._notes(), own) for name, it, own in images]
    )
