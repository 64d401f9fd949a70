"""Recovers how a model is turned from its silhouette. Needs PyTorch and Pillow."""

import torch
from fitting import (
    Tensor,
    arguments,
    clip_space,
    degrees_between,
    finish,
    read_obj,
    rotations,
    steps,
)

import adjugate.torch as dr


def main() -> None:
    vertices, tri, _, _ = read_obj(arguments(__doc__, "an OBJ file, such as assets/knot.obj").model)
    topology = dr.antialias_construct_topology_hash(tri)

    def silhouette(quaternion: Tensor) -> Tensor:
        pos = clip_space(vertices, rotations(quaternion))
        rast, _ = dr.rasterize(dr.Context(), pos, tri, (256, 256))
        return dr.antialias((rast[..., 3:] > 0).float(), rast, pos, tri, topology)[0]

    target = torch.tensor([[0.95, 0.2, 0.2, 0.1]])
    start, wanted = target + torch.tensor([0.0, 0.12, -0.1, 0.1]), silhouette(target)
    quaternion = start.clone().requires_grad_()
    for _ in steps(160, torch.optim.Adam([quaternion], lr=0.01), decay=0.01):
        torch.autograd.backward((silhouette(quaternion) - wanted).square().mean())

    found, before = (degrees_between(it, target) for it in (quaternion, start))
    result = f"the error in degrees: {found:.3f}, from {before:.1f}"
    images = [silhouette(it).expand(-1, -1, 3) for it in (start, quaternion, target)]
    finish("pose", result, [quaternion], images)


if __name__ == "__main__":
    main()
