"""Recovers how deep a ball is sunk into a wall, from the seam between them alone.

Needs PyTorch and Pillow.
"""

import math

import torch
from fitting import Tensor, arguments, finish, steps

import adjugate
import adjugate.torch as dr

CAMERA = adjugate.Camera.look_at(eye=(0, 0, 0), target=(0, 0, 1), width=256, height=256)
WALL_DISTANCE, RINGS = 4.0, 64


def main() -> None:
    arguments(__doc__)
    u, v = torch.meshgrid(*[torch.linspace(0, math.pi, RINGS + 1)] * 2, indexing="xy")
    ball = torch.stack([(2 * u).cos() * v.sin(), v.cos(), (2 * u).sin() * v.sin()], -1).view(-1, 3)
    first = (torch.arange(RINGS)[:, None] * (RINGS + 1) + torch.arange(RINGS)).reshape(-1, 1, 1)
    faces = (first + torch.tensor([[0, 1, RINGS + 2], [0, RINGS + 2, RINGS + 1]])).reshape(-1, 3)
    wall = torch.tensor([[-9, -9, WALL_DISTANCE], [9, -9, WALL_DISTANCE], [0, 9, WALL_DISTANCE]])
    tri = torch.cat([faces, len(ball) + torch.tensor([[0, 1, 2]])]).int()
    colors = torch.tensor([[0.9, 0.3, 0.1]] * len(ball) + [[0.3, 0.4, 0.5]] * len(wall))

    def picture(depth: Tensor) -> Tensor:
        """The ball's radius is 1, and its centre lies `depth` behind the wall."""
        centre = torch.tensor([0.0, 0, 1]) * (WALL_DISTANCE + depth)
        points = torch.cat([ball + centre, wall])[None]
        rast, _ = dr.rasterize_camera(dr.Context(), points, tri, CAMERA)
        color, _ = dr.interpolate(colors, rast, tri)
        return dr.edge_gradients(color, rast, points, tri, CAMERA)[0]

    target, start = torch.tensor(0.5), torch.tensor(0.9)
    wanted, depth = picture(target), start.clone().requires_grad_()
    for _ in steps(120, torch.optim.Adam([depth], lr=0.02), decay=0.02):
        torch.autograd.backward((picture(depth) - wanted).square().mean())

    percent = 100 * abs(float(depth.detach() / target) - 1)
    result = (
        f"the depth's error in percent: {percent:.3f}, from {100 * float(start / target - 1):.0f}"
    )
    finish("seam", result, [depth], [picture(it).flip(0) for it in (start, depth, target)])


if __name__ == "__main__":
    main()
