"""Times the CPU backend beside Open3D's ray caster (Embree) on dense scenes, and prints Markdown.

    pip install . open3d
    python python/benches/embree.py [--rounds N]

Both give depth and IDs as arrays. Embree's scene and its rays are made beforehand. The models are
those in ADJUGATE_MODELS.
"""

import argparse
import statistics
from collections.abc import Iterator

import numpy as np
import open3d
from frames import MODELS, Array, milliseconds

import adjugate

Mesh = tuple[Array, Array]
# An ordinary OPENCV lens, as in the `lenses` section of the Rust benchmark.
DISTORTION = [-0.08, 0.03, 0.001, -0.0005]
Case = tuple[str, Mesh, list[adjugate.Camera]]


def model(name: str) -> Mesh:
    scene = adjugate.load(MODELS / name)
    return joined([scene.mesh(instance) for instance in scene.instances])


def joined(meshes: list[Mesh]) -> Mesh:
    firsts = np.cumsum([0] + [len(vertices) for vertices, _ in meshes[:-1]])
    faces = [mesh[1] + first for mesh, first in zip(meshes, firsts, strict=True)]
    return np.concatenate([vertices for vertices, _ in meshes]), np.concatenate(faces)


def subdivided(mesh: Mesh, times: int) -> Mesh:
    vectors = open3d.utility
    coarse = vectors.Vector3dVector(mesh[0].astype(float)), vectors.Vector3iVector(mesh[1])
    fine = open3d.geometry.TriangleMesh(*coarse).subdivide_midpoint(times)
    return np.array(fine.vertices), np.array(fine.triangles)


def view(eye: Array, target: Array, fov: float = 40) -> list[adjugate.Camera]:
    return [adjugate.Camera.look_at(eye=eye, target=target, fov=fov, width=640, height=480)]


def cases() -> Iterator[Case]:
    vertices, faces = bunny = model("bunny.obj")
    step = np.ptp(vertices, axis=0)
    crowd = joined([(vertices + step * (x, y, 0), faces) for y in range(6) for x in range(10)])
    middle, size = (crowd[0].min(axis=0) + crowd[0].max(axis=0)) / 2, np.ptp(crowd[0], axis=0)
    # From here the crowd fills the frame's height.
    away = size / 2 + size[1] / 2 / np.tan(np.radians(20))
    yield "queue", crowd, view(middle - away * (1, 0, 0), middle)
    yield "crowd", crowd, view(middle + away * (0, 0, 1), middle)
    inside = view(np.array([23, 12, -47]), np.array([13, 11, -48]), 60)
    yield "interior", subdivided(model("dungeon.obj"), 4), inside
    around = adjugate.turntable(adjugate.load(MODELS / "bunny.obj"), 1000, width=128, height=128)
    yield "1,000 views of the bunny", bunny, list(around)


def bent_rays(camera: adjugate.Camera) -> Array:
    """The origin and the direction of each pixel's ray through `DISTORTION`."""
    (k1, k2, p1, p2), K = DISTORTION, camera.K
    columns, rows = np.meshgrid(np.arange(camera.width), np.arange(camera.height))
    x, y = wanted_x, wanted_y = (columns - K[0, 2]) / K[0, 0], (rows - K[1, 2]) / K[1, 1]
    for _ in range(30):
        squared = x * x + y * y
        scale = 1 + k1 * squared + k2 * squared**2
        x, y = (
            (wanted_x - 2 * p1 * x * y - p2 * (squared + 2 * x * x)) / scale,
            (wanted_y - 2 * p2 * x * y - p1 * (squared + 2 * y * y)) / scale,
        )
    pose = np.linalg.inv(camera.camera_from_world)
    ways = np.stack([x, y, np.ones_like(x)], axis=-1) @ pose[:3, :3].T
    return np.concatenate([np.broadcast_to(pose[:3, 3], ways.shape), ways], -1).astype(np.float32)


def zoom(case: Case, rounds: int) -> str:
    """A row for a lens whose focal length is new in each view."""
    name, (vertices, faces), (camera,) = case
    scene, renderer = adjugate.Scene(), adjugate.Renderer(backend="cpu")
    scene.add(vertices.astype(np.float32), faces)
    zoomed = [
        camera.replace(K=camera.K * [[1 + it * 1e-4] * 2 + [1]]) for it in range(1, rounds + 1)
    ]
    pairs = [[milliseconds(renderer.render, scene, it) for it in (new, camera)] for new in zoomed]
    changing, steady = (statistics.median(each) for each in zip(*pairs, strict=True))
    return f"| {name} | {steady:.1f} | {changing:.1f} ({changing / steady:.2f}) |"


def race(case: Case, rounds: int) -> None:
    name, (vertices, faces), cameras = case
    scene, renderer = adjugate.Scene(), adjugate.Renderer(backend="cpu")
    scene.add(vertices.astype(np.float32), faces)
    peer, tensor = open3d.t.geometry.RaycastingScene(), open3d.core.Tensor
    peer.add_triangles(tensor(vertices.astype(np.float32)), tensor(faces.astype(np.uint32)))
    # Its pixel centres are at 0.5.
    half = np.array([[0, 0, 0.5], [0, 0, 0.5], [0, 0, 0]])
    rays = [
        peer.create_rays_pinhole(
            tensor(each.K + half), tensor(np.array(each.camera_from_world)), each.width, each.height
        )
        if each.lens is None
        else tensor(bent_rays(each))
        for each in cameras
    ]

    def ours() -> Array:
        return np.asarray(renderer.render(scene, cameras).ids[-1])

    def theirs() -> Array:
        return np.asarray([peer.cast_rays(each)["primitive_ids"] for each in rays][-1].numpy())

    drawn, cast = ours(), theirs().view(np.int32)
    agreement = (drawn == cast)[(drawn >= 0) | (cast >= 0)].mean()
    if not agreement > 0.9:
        raise SystemExit(f"error: only {agreement:.1%} of the IDs agree in {name}")
    # Each runs twice in a row. The first is not counted, since the other's threads still spin.
    times = [[milliseconds(it) for it in (ours, ours, theirs, theirs)][1::2] for _ in range(rounds)]
    own, other = (statistics.median(each) for each in zip(*times, strict=True))
    figures = f"{other:.1f} | {own:.1f} ({own / other:.2f}) | {agreement:.1%}"
    print(f"| {name} | {len(faces):,} | {figures} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=15)
    rounds = parser.parse_args().rounds
    print("| Scene | Triangles | Embree | CPU backend | Same IDs |\n|---|--:|--:|--:|--:|")
    zooms = []
    for name, mesh, cameras in cases():
        race((name, mesh, cameras), rounds if len(cameras) == 1 else 1 + rounds // 5)
        bent = [cameras[0].resized(640, 480, keep_aspect=True).replace(distortion=DISTORTION)]
        name = name if len(cameras) == 1 else "bunny"
        race((f"{name}, through a lens", mesh, bent), rounds)
        zooms.append(zoom((name, mesh, bent), rounds))
    print(
        "\n| Scene | One lens | A new focal length in each view |\n|---|--:|--:|", *zooms, sep="\n"
    )


if __name__ == "__main__":
    main()
