"""Recovers a model's position and rotation from its silhouette through a distorted lens.

Needs PyTorch and Pillow.
"""

import math

import numpy as np
import torch
from fitting import Tensor, arguments, degrees_between, finish, read_obj, rotations, steps

import adjugate
import adjugate.torch as dr

K = np.array([[330, 0, 191.5], [0, 330, 143.5], [0, 0, 1]])
CAMERA = adjugate.Camera(K, np.eye(4), 384, 288, distortion=[-0.3, 0.1, 0.004, -0.003])


def main() -> None:
    vertices, tri, _, _ = read_obj(arguments(__doc__, "an OBJ file, such as bunny.obj").model)

    def silhouette(quaternion: Tensor, position: Tensor) -> Tensor:
        # A matrix product would add up its gradient in an order that depends on the threads.
        points = (rotations(quaternion)[:, None] * vertices[None, :, None]).sum(-1) + position
        rast, _ = dr.rasterize_camera(dr.Context(), points, tri, CAMERA)
        return dr.edge_gradients((rast[..., 3:] > 0).float(), rast, points, tri, CAMERA)[0]

    # Half a turn about x stands a model whose y is up on its feet.
    target = torch.tensor([[0.0, 1, 0, 0]]), torch.tensor([0.35, -0.05, 2.2])
    turn = math.tan(math.radians(10) / 2) / math.sqrt(3)
    start = target[0] + torch.tensor([turn, 0, turn, turn]), target[1] + 0.08
    wanted, pose = silhouette(*target), [it.clone().requires_grad_() for it in start]
    for _ in steps(280, torch.optim.Adam(pose, lr=0.01), decay=0.02):
        torch.autograd.backward((silhouette(*pose) - wanted).square().mean())

    degrees = [degrees_between(it[0], target[0]) for it in (pose, start)]
    distances = [float((it[1].detach() - target[1]).norm()) for it in (pose, start)]
    result = (
        f"the error in degrees: {degrees[0]:.3f}, from {degrees[1]:.1f}\n"
        f"the error of the position: {distances[0]:.4f}, from {distances[1]:.2f}"
    )
    images = [silhouette(*it).expand(-1, -1, 3).flip(0) for it in (start, pose, target)]
    finish("camera", result, pose, images)


if __name__ == "__main__":
    main()
