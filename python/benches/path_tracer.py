"""Draws models in matte grey with all shadows, beside Mitsuba's direct and full light.

    pip install . mitsuba pillow
    python python/benches/path_tracer.py sheet.png MODEL...

Each model stands on a floor, under a uniform sky and one distant lamp. The sheet has a row for
each: our picture, Mitsuba's without light that bounces, and Mitsuba's with it.
"""

import argparse
from pathlib import Path

import numpy as np
from frames import Array
from PIL import Image
from shadows import Mesh, flattened, floor, view

import adjugate

SIZE = (480, 360)
ALBEDO, SKY, LAMP = 0.7, 0.6, 0.7


def ours(meshes: list[Mesh], camera: adjugate.Camera, direction: Array) -> Array:
    scene = adjugate.Scene()
    for mesh in meshes:
        scene.add(*mesh, color=[1.0] * 3, roughness=1, specular=0, crease_angle=0)
    frame = adjugate.render(
        scene,
        camera,
        "linear_color",
        shadows="all",
        lights=[adjugate.Light(direction=direction, color=LAMP)],
        environment=adjugate.Environment(np.full((1, 1), SKY)),
    )
    alpha = frame.linear_color[..., 3:]
    return np.asarray(ALBEDO * frame.linear_color[..., :3] * alpha + SKY * (1 - alpha))


def traced(meshes: list[Mesh], camera: adjugate.Camera, direction: Array, bounces: int) -> Array:
    import mitsuba

    mitsuba.set_variant("scalar_rgb")
    # Its cameras have x to the left and y up.
    pose = np.linalg.inv(camera.camera_from_world) @ np.diag([-1, -1, 1, 1])
    film = {"type": "hdrfilm", "width": SIZE[0], "height": SIZE[1], "rfilter": {"type": "box"}}
    sensor = {"type": "perspective", "fov": 40, "fov_axis": "y", "film": film}
    parts = {
        "type": "scene",
        "integrator": {"type": "path", "max_depth": 2 + bounces},
        "sensor": {**sensor, "to_world": mitsuba.ScalarTransform4f(pose)},
        "sky": {"type": "constant", "radiance": SKY},
        "lamp": {"type": "directional", "direction": list(direction), "irradiance": np.pi * LAMP},
    }
    for index, (vertices, faces) in enumerate(meshes):
        properties = mitsuba.Properties()
        matte = {"type": "twosided", "bsdf": {"type": "diffuse", "reflectance": ALBEDO}}
        properties["bsdf"] = mitsuba.load_dict(matte)
        mesh = mitsuba.Mesh(f"mesh{index}", len(vertices), len(faces), props=properties)
        buffers = mitsuba.traverse(mesh)
        buffers["vertex_positions"] = vertices.astype(np.float32).ravel()
        buffers["faces"] = faces.astype(np.uint32).ravel()
        buffers.update()
        parts[f"mesh{index}"] = mesh
    return np.array(mitsuba.render(mitsuba.load_dict(parts), spp=64))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sheet", type=Path)
    parser.add_argument("models", nargs="+", type=Path)
    arguments = parser.parse_args()
    print("| Model | Mean difference from direct light | From full light |\n|---|--:|--:|")
    rows = []
    for path in arguments.models:
        meshes = [flattened(adjugate.load(path)), floor(6.0)]
        shot = view(8, np.array([0, meshes[0][0][:, 1].max() / 2, 0]), SIZE)
        pictures = [ours(meshes, *shot), traced(meshes, *shot, 0), traced(meshes, *shot, 6)]
        # In blocks of 4×4 pixels, which hide most of the path tracer's noise.
        blocks = [it.reshape(SIZE[1] // 4, 4, -1, 4, 3).mean(axis=(1, 3)) for it in pictures]
        direct, full = (np.abs(blocks[0] - it).mean() / it.mean() for it in blocks[1:])
        print(f"| {path.name} | {direct:.1%} | {full:.1%} |")
        rows.append(np.hstack(pictures))
    sheet = np.rint(255 * np.vstack(rows).clip(0, 1) ** (1 / 2.2))
    Image.fromarray(sheet.astype(np.uint8)).save(arguments.sheet)


if __name__ == "__main__":
    main()
