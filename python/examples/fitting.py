"""What the examples of inverse rendering share: cameras, models, a progress bar and a picture."""

from __future__ import annotations

import argparse
import hashlib
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import torch
from PIL import Image

Tensor = torch.Tensor


def arguments(about: str | None, model: str | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=about)
    if model:
        parser.add_argument("model", type=Path, help=model)
    parser.add_argument("--threads", type=int, default=torch.get_num_threads())
    given = parser.parse_args()
    torch.set_num_threads(given.threads)
    torch.manual_seed(0)
    return given


def steps(count: int, optimizer: torch.optim.Optimizer, decay: float) -> Iterator[int]:
    """Takes a step after each turn of the caller's loop. The rate falls to `decay` of its start."""
    schedule = torch.optim.lr_scheduler.ExponentialLR(optimizer, decay ** (1 / count))
    for step in range(1, count + 1):
        optimizer.zero_grad()
        yield step
        optimizer.step()
        schedule.step()
        if step % (count // 40) == 0:
            bar = f"\r[{'#' * (40 * step // count):<40}] {step}/{count}"
            print(bar, end="\n" * (step == count), file=sys.stderr, flush=True)


def rotations(quaternions: Tensor) -> Tensor:
    """(N, 3, 3) from (N, 4) of any length."""
    w, x, y, z = torch.nn.functional.normalize(quaternions, dim=-1).unbind(-1)
    rows = [
        *(0.5 - y * y - z * z, x * y - w * z, x * z + w * y),
        *(x * y + w * z, 0.5 - x * x - z * z, y * z - w * x),
        *(x * z - w * y, y * z + w * x, 0.5 - x * x - y * y),
    ]
    return 2 * torch.unflatten(torch.stack(rows, -1), -1, (3, 3))


def degrees_between(first: Tensor, second: Tensor) -> float:
    """The angle between the rotations of two quaternions."""
    cosine = torch.cosine_similarity(first.detach().double(), second.double()).abs()
    return float(2 * cosine.clamp(max=1).acos().rad2deg())


def clip_space(vertices: Tensor, turns: Tensor, distance: float = 3.5) -> Tensor:
    """(N, V, 4): the turned vertices, as an OpenGL camera on the z axis sees them."""
    # A matrix product would add up its gradient in an order that depends on the threads.
    x, y, z = (turns[:, None] * vertices[None, :, None]).sum(-1).unbind(-1)
    near, far, focal, depth = 0.5, 20.0, 1 / math.tan(math.radians(18)), distance - z
    return torch.stack(
        [focal * x, focal * y, ((far + near) * depth - 2 * far * near) / (far - near), depth], -1
    )


def read_obj(path: Path) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Vertices within the unit ball and UVs, each with indices of their own."""
    rows = [line.split() for line in path.read_text().splitlines() if line.strip()]
    vertices = torch.tensor([[float(it) for it in row[1:4]] for row in rows if row[0] == "v"])
    uvs = torch.tensor([[float(it) for it in row[1:3]] for row in rows if row[0] == "vt"])
    faces = [
        [[int(it or 0) - 1 for it in f"{corner}/".split("/")[:2]] for corner in row[1:]]
        for row in rows
        if row[0] == "f"
    ]
    fans = [[face[0], *face[at : at + 2]] for face in faces for at in range(1, len(face) - 1)]
    indices = torch.tensor(fans, dtype=torch.int32)
    vertices -= (vertices.amin(0) + vertices.amax(0)) / 2
    return vertices / vertices.norm(dim=1).max(), indices[..., 0], uvs, indices[..., 1]


def finish(name: str, result: str, parameters: list[Tensor], images: list[Tensor]) -> None:
    """Prints the result, and saves (H, W, 3) images side by side. Their row 0 is at the bottom."""
    checksum = hashlib.sha256(b"".join(it.detach().numpy().tobytes() for it in parameters))
    codes = (torch.cat(images, 1).detach().flip(0).clamp(0, 1) * 255).round().byte()
    Image.fromarray(codes.numpy()).save(f"{name}.png")
    print(f"{result}\nchecksum {checksum.hexdigest()[:16]}")
    print(f"wrote {name}.png: start, result and target")
