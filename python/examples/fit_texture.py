"""Recovers a model's texture from pictures of it. Needs PyTorch and Pillow."""

import numpy as np
import torch
from fitting import Tensor, arguments, clip_space, finish, read_obj, rotations, steps
from PIL import Image

import adjugate.torch as dr

SIDE = 256


def main() -> None:
    model = arguments(
        __doc__, "an OBJ file with UVs and a PNG beside it, such as Keenan Crane's spot"
    ).model
    vertices, tri, uvs, uv_tri = read_obj(model)
    image = Image.open(min(model.parent.glob("*.png"))).convert("RGB").resize((SIDE, SIDE))
    # OBJ's v runs up the image, as t does here.
    target = torch.tensor(np.array(image)).flip(0)[None] / 255

    def render(textures: list[Tensor], turns: Tensor) -> list[Tensor]:
        rast, rast_db = dr.rasterize(dr.Context(), clip_space(vertices, turns), tri, (320, 320))
        uv, uv_da = dr.interpolate(uvs, rast, uv_tri, rast_db, "all")
        return [dr.texture(it, uv, uv_da) * (rast[..., 3:] > 0) for it in textures]

    start = torch.full_like(target, 0.5)
    texture, seen = start.clone().requires_grad_(), torch.zeros_like(target)
    for _ in steps(320, torch.optim.Adam([texture], lr=0.06), decay=0.05):
        found, wanted = render([texture, target], rotations(torch.randn(1, 4)))
        torch.autograd.backward((found - wanted).square().sum())

    # The gradient of a picture's sum says how many pixels' worth each texel shows.
    for _ in range(20):
        probe = start.clone().requires_grad_()
        seen += torch.autograd.grad(render([probe], rotations(torch.randn(1, 4)))[0].sum(), probe)[
            0
        ]
    errors = (texture - target).detach()[seen >= 1].double().numpy()
    decibels = -10 * np.log10(np.mean(errors**2))
    result = f"PSNR in decibels: {decibels:.1f}, over {errors.size // 3} texels that are seen"
    images = render([start, texture, target], rotations(torch.tensor([[0.45, 0.1, 0.9, 0.1]])))
    finish("texture", result, [texture], [it[0] for it in images])


if __name__ == "__main__":
    main()
