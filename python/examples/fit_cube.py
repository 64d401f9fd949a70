"""Fits a cube's vertices and colours to pictures of it. Needs PyTorch and Pillow."""

import itertools

import torch
from fitting import Tensor, arguments, clip_space, finish, rotations, steps

import adjugate.torch as dr

VERTICES = torch.tensor(list(itertools.product([-0.5, 0.5], repeat=3)))
COLORS = VERTICES + 0.5
SIDES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
TRI = torch.tensor([it for a, b, c, d in SIDES for it in ((a, b, c), (a, c, d))], dtype=torch.int32)


def render(vertices: Tensor, colors: Tensor, turns: Tensor, size: int = 32) -> Tensor:
    pos = clip_space(vertices, turns)
    rast, _ = dr.rasterize(dr.Context(), pos, TRI, (size, size))
    color, _ = dr.interpolate(colors, rast, TRI)
    # Only this gives the outline a gradient.
    return dr.antialias(color, rast, pos, TRI)


def main() -> None:
    arguments(__doc__)
    start = VERTICES + 0.5 * (torch.rand(8, 3) - 0.5), torch.rand(8, 3)
    vertices, colors = (it.clone().requires_grad_() for it in start)
    for _ in steps(1000, torch.optim.Adam([vertices, colors], lr=0.02), decay=0.002):
        turns = rotations(torch.randn(4, 4))
        difference = render(vertices, colors, turns) - render(VERTICES, COLORS, turns)
        torch.autograd.backward(difference.square().mean())

    error = (vertices - VERTICES).norm(dim=1).max()
    turn = rotations(torch.tensor([[0.9, 0.25, 0.35, 0.1]]))
    images = [render(*it, turn, 256)[0] for it in (start, (vertices, colors), (VERTICES, COLORS))]
    finish("cube", f"the greatest error of a vertex: {error:.2e}", [vertices, colors], images)


if __name__ == "__main__":
    main()
