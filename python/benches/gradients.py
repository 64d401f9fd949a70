"""Times adjugate.torch forwards and backwards, beside the same mathematics in plain PyTorch.

Each pair that does the same is checked to agree before it is timed. It prints Markdown.
"""

from __future__ import annotations

import functools
import math
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import torch
from frames import peak_mib

import adjugate.torch as dr

Tensor = torch.Tensor
Step = Callable[[], list[Tensor]]
ROUNDS, IMAGES, SIDE = 9, 4, 512
# Ten times the pixels.
LARGE_SIDE = round(SIDE * math.sqrt(10))


def ball() -> tuple[Tensor, Tensor, Tensor]:
    """A sphere of 20,000 triangles that fills most of each view, with UVs."""
    u, v = torch.meshgrid(*[torch.linspace(0, 1, 101)] * 2, indexing="xy")
    around, down = 2 * math.pi * u + torch.arange(IMAGES)[:, None, None], math.pi * v
    x, y, z = around.sin() * down.sin(), down.cos().expand_as(around), around.cos() * down.sin()
    pos = torch.stack([3 * x, 3 * y, -z, 3.3 - z], -1).flatten(1, 2)
    first = (torch.arange(100)[:, None] * 101 + torch.arange(100)).reshape(-1, 1, 1)
    tri = (first + torch.tensor([[0, 1, 102], [0, 102, 101]])).reshape(-1, 3).int()
    return pos, tri, torch.stack([u, v], -1).reshape(-1, 2)


def both_ways(function: Callable[..., Tensor], *inputs: Tensor) -> Step:
    leaves = [it.detach().requires_grad_() for it in inputs]
    gradient = torch.rand(function(*leaves).shape, generator=torch.Generator().manual_seed(0))

    def step() -> list[Tensor]:
        output = function(*leaves)
        return [output, *torch.autograd.grad(output, leaves, gradient)]

    return step


def interpolation(side: int) -> list[Step]:
    pos, tri, _ = ball()
    rast, indices = dr.rasterize(dr.Context("cpu"), pos, tri, (side, side))[0], tri.long()

    def plain(attr: Tensor, rast: Tensor) -> Tensor:
        corners = indices[(rast[..., 3].long() - 1).clamp(min=0)]
        a, b, c = (
            attr.index_select(0, it.flatten()).view(*it.shape, -1) for it in corners.unbind(-1)
        )
        u, v, _, ids = torch.split(rast, 1, -1)
        return (c + u * (a - c) + v * (b - c)) * (ids > 0)

    inputs = pos[0, :, :3].clone(), rast
    ours = both_ways(lambda attr, rast: dr.interpolate(attr, rast, tri)[0], *inputs)
    return [ours, both_ways(plain, *inputs)]


def lookup(side: int, texels: int, is_trilinear: bool = False) -> list[Step]:
    pos, tri, uvs = ball()
    rast, rast_db = dr.rasterize(dr.Context("cpu"), pos, tri, (side, side))
    uv, uv_da = dr.interpolate(uvs, rast, tri, rast_db, "all")
    tex = torch.rand(1, texels, texels, 3, generator=torch.Generator().manual_seed(1))

    # It gets its own layouts, so that it pays for no conversion.
    def plain(tex: Tensor, grid: Tensor) -> Tensor:
        return torch.nn.functional.grid_sample(
            tex.expand(IMAGES, -1, -1, -1), grid, padding_mode="border", align_corners=False
        )

    inputs = [tex, uv, uv_da] if is_trilinear else [tex, uv]
    ours = both_ways(functools.partial(dr.texture, boundary_mode="clamp"), *inputs)
    return [ours, both_ways(plain, tex.movedim(3, 1).contiguous(), 2 * uv - 1)]


def kept_mipmaps(side: int, texels: int) -> list[Step]:
    """A lookup at few pixels, in a texture that needs no gradient."""
    tex, pixels = torch.rand(1, texels, texels, 3), (1, side // 8, side // 8)
    mip, uv_da = dr.texture_construct_mip(tex), torch.rand(*pixels, 4) * 4 / texels
    return [both_ways(lambda uv: dr.texture(tex, uv, uv_da, mip=mip), torch.rand(*pixels, 2))]


def boundaries(side: int, function: Callable[..., Tensor]) -> list[Step]:
    pos, tri, _ = ball()
    rast = dr.rasterize(dr.Context("cpu"), pos, tri, (side, side))[0]
    color = dr.interpolate(torch.rand(pos.shape[1], 3), rast, tri)[0]
    return [both_ways(lambda color, pos: function(color, rast, pos, tri), color, pos)]


def optimization(side: int) -> list[Step]:
    pos, tri, uvs = ball()
    leaves = [pos.requires_grad_(), torch.rand(1, 512, 512, 3, requires_grad=True)]
    optimizer, topology = (
        torch.optim.Adam(leaves, lr=1e-6),
        dr.antialias_construct_topology_hash(tri),
    )

    def step() -> list[Tensor]:
        rast, rast_db = dr.rasterize(dr.Context("cpu"), pos, tri, (side, side))
        uv, uv_da = dr.interpolate(uvs, rast, tri, rast_db, "all")
        image = dr.antialias(dr.texture(leaves[1], uv, uv_da), rast, pos, tri, topology)
        optimizer.zero_grad()
        torch.autograd.backward(image.square().mean())
        optimizer.step()
        return []

    return [step]


def area_gradient(side: int, operation: Callable[..., Tensor]) -> float:
    """The gradient of a sphere's area by its scale, over the true one, which is twice the area."""
    (pos, tri, _), scale = ball(), torch.tensor(1.0, requires_grad=True)
    pos = torch.cat([0.7 * scale * pos[..., :2], pos[..., 2:]], -1)
    rast, _ = dr.rasterize(dr.Context("cpu"), pos, tri, (side, side))
    area = operation((rast[..., 3:] > 0).float(), rast, pos, tri).sum()
    return float(torch.autograd.grad(area, scale)[0] / (2 * area.detach()))


def medians(steps: list[Step]) -> list[float]:
    times: list[list[float]] = [[] for _ in steps]
    for _ in range(ROUNDS):
        for step, own in zip(steps, times, strict=True):
            # Untimed, while the threads of the step before still spin.
            step()
            start = time.perf_counter()
            step()
            own.append(1e3 * (time.perf_counter() - start))
    return [statistics.median(own) for own in times]


def main() -> None:
    if "--memory" in sys.argv:
        (step,), before = optimization(SIDE), peak_mib()
        medians([step])
        print(f"A whole step raises the process's peak memory by {peak_mib() - before:.0f} MiB.")
        return
    subprocess.run([sys.executable, __file__, "--memory"], check=True)
    print(f"\n{IMAGES}×{SIDE}×{SIDE}, on {torch.get_num_threads()} threads, in milliseconds.\n")
    print(
        "| Forwards and backwards | adjugate | PyTorch | Ten times the pixels |\n|---|--:|--:|--:|"
    )
    cases: dict[str, Callable[[int], list[Step]]] = {
        "`interpolate`, 3 channels": interpolation,
        "Bilinear `texture` of 256×256": lambda side: lookup(side, 256),
        "Bilinear `texture` of 1024×1024": lambda side: lookup(side, 1024),
        "Trilinear `texture` of 1024×1024": lambda side: lookup(side, 1024, is_trilinear=True),
        "64×64 pixels in kept mipmaps of 256×256": lambda side: kept_mipmaps(side, 256),
        "The same, of 4096×4096": lambda side: kept_mipmaps(side, 4096),
        "`antialias`": lambda side: boundaries(side, dr.antialias),
        "`edge_gradients`": lambda side: boundaries(side, dr.edge_gradients),
        "A whole step": optimization,
    }
    for name, make in cases.items():
        steps = make(SIDE)
        # PyTorch has no trilinear lookup, so its bilinear one is timed beside ours.
        if len(steps) > 1 and "Trilinear" not in name:
            found, expected = (step()[0] for step in steps)
            expected = expected if expected.shape == found.shape else expected.movedim(1, 3)
            assert torch.allclose(found, expected, atol=1e-3), name
        ours, large, *peer = medians([steps[0], make(LARGE_SIDE)[0], *steps[1:]])
        beside = f"{peer[0]:.1f} ({peer[0] / ours:.1f}×)" if peer else ""
        print(f"| {name} | {ours:.1f} | {beside} | {large:.0f} ({large / ours:.1f}×) |", flush=True)
    print("\n| Of the gradient of a sphere's area | 512×512 | 64×64 |\n|---|--:|--:|")
    for operation in dr.antialias, dr.edge_gradients:
        fine, coarse = (area_gradient(side, operation) for side in (512, 64))
        print(f"| `{operation.__name__}` | {fine:.0%} | {coarse:.0%} |")


if __name__ == "__main__":
    main()
