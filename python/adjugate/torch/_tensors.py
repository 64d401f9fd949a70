"""Between tensors and the native module's arrays. Every error names its argument."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import torch

from .. import _checks as check

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import NDArray

F = TypeVar("F", bound="Callable[..., Any]")
Tensor = torch.Tensor


def checked(
    name: str, value: object, *shapes: check.Shape, dtype: torch.dtype = torch.float32
) -> Tensor:
    """The argument, if it is a dense tensor of that type and of one of the shapes."""
    tensor = check.of_type(name, value, Tensor, "a torch.Tensor")
    if tensor.dtype != dtype:
        raise TypeError(f"{name} must hold {dtype}, not {tensor.dtype}: call .to({dtype}) on it")
    if tensor.layout != torch.strided or tensor.is_meta:
        raise TypeError(f"{name} must be a dense tensor that holds its values")
    if not any(check.fits(tuple(tensor.shape), shape) for shape in shapes):
        expected = " or ".join(map(check.spelled, shapes))
        raise ValueError(f"{name} must have the shape {expected}, not {tuple(tensor.shape)}")
    return tensor


def triangles(tri: object) -> Tensor:
    return checked("tri", tri, ("T", 3), dtype=torch.int32)


def on_host(tensor: Tensor | None) -> NDArray[Any]:
    """Its values in C order, without a copy where they already are. `None` has none."""
    if tensor is None:
        return np.empty(0, np.float32)
    return tensor.contiguous().numpy(force=True)


class Output:
    """A tensor for the native module to fill. NumPy asks for huge pages, and PyTorch does not."""

    def __init__(self, shape: Sequence[int], device: torch.device) -> None:
        self._values, self._device = np.empty(tuple(shape), np.float32), device
        self.array = self._values if self._values.size else None

    def tensor(self) -> Tensor:
        return torch.from_numpy(self._values).to(self._device)


class Gradients:
    """Room for the gradient of each input that needs one."""

    def __init__(self, inputs: Sequence[Tensor | None], needed: Sequence[bool]) -> None:
        self._outputs = [
            Output(tensor.shape, tensor.device) if tensor is not None and is_needed else None
            for tensor, is_needed in zip(inputs, needed, strict=False)
        ]
        self.arrays = [output.array if output else None for output in self._outputs]

    def tensors(self) -> list[Tensor | None]:
        return [output.tensor() if output else None for output in self._outputs]


def threads() -> int:
    return min(torch.get_num_threads(), check.MAX_THREADS)


def first_order(backward: F) -> F:
    """Marks a backward pass whose own gradient is refused."""
    return cast("F", torch.autograd.function.once_differentiable(backward))
