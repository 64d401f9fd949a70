"""Times a lamp's shadow beside pyrender's, and prints Markdown.

    pip install . pyrender
    python python/benches/shadows.py [MODEL]

The model stands on a floor, and the camera and the lamp both move. pyrender takes four samples too.
"""

import argparse
import statistics
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from frames import MODELS, Array, milliseconds

import adjugate

Mesh = tuple[Array, Array]
# From a camera, the direction in which the light travels and whether it casts a shadow, to RGB.
Draw = Callable[[adjugate.Camera, Array, bool], Array]


def flattened(scene: adjugate.Scene) -> Mesh:
    """All instances as one mesh, which stands on y = 0 and reaches 1 from its middle."""
    vertices: list[Array] = []
    faces = []
    for instance in scene.instances:
        own, triangles = scene.mesh(instance)
        transform = scene.transform(instance)
        faces.append(triangles + sum(map(len, vertices)))
        vertices.append(own @ transform[:3, :3].T + transform[:3, 3])
    points = np.concatenate(vertices)
    low, high = points.min(axis=0), points.max(axis=0)
    foot = (low + high) / 2 - (0, (high[1] - low[1]) / 2, 0)
    return (points - foot) * 2 / np.linalg.norm(high - low), np.concatenate(faces)


def floor(half: float) -> Mesh:
    corners = np.array([[-1, 0, -1], [1, 0, -1], [1, 0, 1], [-1, 0, 1]]) * half
    return corners, np.array([[0, 2, 1], [0, 3, 2]])


def start_adjugate(meshes: list[Mesh]) -> Draw:
    scene, renderer = adjugate.Scene(), adjugate.Renderer(backend="cpu")
    for mesh in meshes:
        scene.add(*mesh)

    def draw(camera: adjugate.Camera, direction: Array, has_shadow: bool) -> Array:
        lights = [adjugate.Light(direction=direction, color=0.7, shadow=has_shadow)]
        if not has_shadow:
            return renderer.render(scene, camera, "color", lights=lights).color
        return renderer.render(scene, camera, "color", lights=lights, shadows="lamps").color

    return draw


def start_pyrender(meshes: list[Mesh], first: adjugate.Camera) -> Draw:
    import pyrender
    import trimesh

    vars(np)["infty"] = np.inf  # pyrender uses this name, which NumPy 2 dropped.
    scene = pyrender.Scene(ambient_light=[0.2] * 3)
    for mesh in meshes:
        scene.add(pyrender.Mesh.from_trimesh(trimesh.Trimesh(*mesh)))
    # Its pixel centres are at 0.5, and its cameras and lamps have y up and z backward.
    K, flip = first.K, np.diag([1, -1, -1, 1])
    eye = scene.add(pyrender.IntrinsicsCamera(K[0, 0], K[1, 1], *(K[:2, 2] + 0.5)))
    lamp = scene.add(pyrender.DirectionalLight(intensity=3))
    renderer = pyrender.OffscreenRenderer(first.width, first.height)

    def draw(camera: adjugate.Camera, direction: Array, has_shadow: bool) -> Array:
        along = adjugate.Camera.look_at(eye=-direction, target=(0, 0, 0), width=1, height=1)
        scene.set_pose(eye, np.linalg.inv(camera.camera_from_world) @ flip)
        scene.set_pose(lamp, np.linalg.inv(along.camera_from_world) @ flip)
        flags = pyrender.RenderFlags.SHADOWS_DIRECTIONAL if has_shadow else 0
        return np.asarray(renderer.render(scene, flags)[0])

    return draw


def view(step: int, middle: Array, size: tuple[int, int]) -> tuple[adjugate.Camera, Array]:
    """The camera and the light's direction of a frame, as in `cargo bench -- shadows`."""
    eye = middle + (2.4 * np.sin(0.05 * step), 1.2, 2.4 * np.cos(0.05 * step))
    camera = adjugate.Camera.look_at(eye=eye, target=middle, fov=40, width=size[0], height=size[1])
    return camera, -np.array([1.08 * np.cos(0.13 * step), 1.3, 1.08 * np.sin(0.13 * step)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", type=Path, default=MODELS / "bunny.obj")
    parser.add_argument("--rounds", type=int, default=21, help="the views that are timed")
    arguments = parser.parse_args()
    meshes = [flattened(adjugate.load(arguments.model)), floor(6.0)]
    middle = np.array([0, meshes[0][0][:, 1].max() / 2, 0])

    print("| Size | adjugate, ms | pyrender, ms | Over ours (goal: 5) |\n|---|--:|--:|--:|")
    # Dropping one of pyrender's renderers ends EGL for the others, so all are kept.
    kept = []
    for size in (640, 480), (84, 84):
        first = view(0, middle, size)
        draws = [start_adjugate(meshes), start_pyrender(meshes, first[0])]
        kept += draws
        ours, theirs = (
            draw(*first, True)[..., 1] + 12.0 < draw(*first, False)[..., 1] for draw in draws
        )
        if (ours & theirs).sum() < 0.5 * (ours | theirs).sum() or not ours.any():
            sys.exit("error: the two shadows do not lie in one place")
        times: list[list[float]] = [[], []]
        for step in range(arguments.rounds):
            for own, draw in zip(times, draws, strict=True):
                # The first of each pair waits for the other contender's threads to rest.
                views = (view(2 * step + extra, middle, size) for extra in (1, 2))
                own.append([milliseconds(draw, *it, True) for it in views][-1])
        fast, slow = map(statistics.median, times)
        print(f"| {size[0]}×{size[1]} | {fast:.1f} | {slow:.1f} | {slow / fast:.1f} |")


if __name__ == "__main__":
    main()
