"""Makes a training set: pictures with shadows, COCO labels and flow. Needs Pillow."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from progress import with_bar

import adjugate

Array = NDArray[Any]
OBJECTS = 7
PALETTE = np.random.default_rng(4).integers(20, 240, (OBJECTS, 3))


def standing(model: adjugate.Scene, x: float, z: float, angle: float) -> Array:
    """The transform that stands a model on the ground, turned about the vertical."""
    assert model.bounds is not None
    cos, sin, y = np.cos(angle), np.sin(angle), -model.bounds[0, 1]
    return np.array([[cos, 0, sin, x], [0, 1, 0, y], [-sin, 0, cos, z], [0, 0, 0, 1]])


def arrange(
    models: dict[str, adjugate.Scene], random: np.random.Generator
) -> tuple[adjugate.Scene, adjugate.Scene, dict[int, str]]:
    """A scene, the same a moment later, and each instance's category."""
    scene, categories, moves = adjugate.Scene(), {}, []
    for cell in random.permutation(9)[:OBJECTS]:
        name = str(random.choice(list(models)))
        pose = np.array([cell % 3 - 1, cell // 3 - 1, 0]) + random.uniform(-1, 1, 3) * (0.1, 0.1, 3)
        categories[scene.add_scene(models[name], standing(models[name], *pose))] = name
        moves.append(standing(models[name], *pose + random.normal(size=3) * (0.04, 0.04, 0.2)))
    later = scene.copy()
    later.set_transforms(list(categories), moves)
    return scene, later, categories


def overview(color: Array, notes: adjugate.Annotations, flow: Array, visible: Array) -> Image.Image:
    """The picture, its whole outlines and boxes, and its flow, dark where it gets hidden."""
    masks, tints = np.full(color.shape, 255.0), PALETTE[notes.instances]
    for instance, tint in zip(notes.instances, tints, strict=True):
        masks[notes.mask(instance)] = (tint + 255) / 2
    for instance, tint in zip(notes.instances, tints, strict=True):
        whole = notes.amodal_mask(instance)
        masks[np.any(np.gradient(whole.astype(float)), axis=0) & whole] = 0.7 * tint
    boxed = Image.fromarray(masks.astype(np.uint8))
    for (x, y, width, height), tint in zip(notes.amodal_boxes, tints, strict=True):
        if width:
            ImageDraw.Draw(boxed).rectangle(
                (x, y, x + width - 1, y + height - 1), outline=tuple(tint)
            )

    # The hue is the direction, and the saturation the speed.
    vectors = np.nan_to_num(flow[..., 0] + 1j * flow[..., 1])
    hue, speed = np.angle(vectors) / (2 * np.pi) % 1, np.abs(vectors) / np.abs(vectors).max()
    wheel = (255 * np.dstack([hue, speed**0.5, np.where(visible, 1, 0.3)])).astype(np.uint8)
    motion = Image.frombytes("HSV", boxed.size, wheel.tobytes()).convert("RGB")
    return Image.fromarray(np.hstack([color, np.array(boxed), np.array(motion)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", help="each file is a category; +y is up")
    parser.add_argument("--images", type=int, default=20)
    parser.add_argument(
        "--size", type=int, nargs=2, default=(640, 480), metavar=("WIDTH", "HEIGHT")
    )
    parser.add_argument("--out", type=Path, default=Path("synthetic"))
    given = parser.parse_args()
    models = {path.stem: adjugate.load(path) for path in given.models}
    for model in models.values():
        model.normalize()

    random, renderer, (width, height) = np.random.default_rng(0), adjugate.Renderer(), given.size
    names, annotations, categories = [f"{index:04}" for index in range(given.images)], [], []
    (given.out / "flow").mkdir(parents=True, exist_ok=True)
    for name in with_bar(names):
        scene, later, own_categories = arrange(models, random)
        eye = random.uniform((-2, 2.2, 3), (2, 3, 3.4))
        camera = adjugate.Camera.look_at(eye, (0, 0.2, 0), fov=38, width=width, height=height)
        sun = adjugate.Light(direction=random.uniform((-1, -2, -1), (1, -1, 1)), color=0.4)
        frames = [
            renderer.render(
                each,
                camera,
                "color",
                shadows="all",
                ground=True,
                lights=["studio", sun],
                background="#e8e4dc",
            )
            for each in (scene, later)
        ]
        frames[0].save(given.out / f"images/{name}.png")
        frames[1].save(given.out / f"later/{name}.png")
        flow, visible = renderer.flow(scene, camera, later, camera)
        np.savez_compressed(given.out / f"flow/{name}.npz", flow=flow, visible=visible)
        annotations.append(renderer.annotate(scene, camera))
        categories.append(own_categories)
        if name == names[0]:
            overview(frames[0].color[..., :3], annotations[0], flow, visible).save(
                given.out / "overview.png"
            )

    file_names = [f"images/{name}.png" for name in names]
    adjugate.save_coco(given.out / "coco.json", annotations, categories, file_names=file_names)
    print(f"wrote {len(names)} pictures to {given.out}, with coco.json and overview.png")


if __name__ == "__main__":
    main()
