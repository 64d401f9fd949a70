"""Times `annotate`, `flow` and `cast` on the CPU backend, and prints Markdown.

    pip install . open3d
    python python/benches/labels.py [--rounds N]

The rays are also cast by Open3D's ray caster (Embree), whose scene is built beforehand. The models
are those in ADJUGATE_MODELS.
"""

import argparse
import statistics
from collections.abc import Callable

import numpy as np
import open3d
from frames import MODELS, milliseconds

import adjugate


def medians(rounds: int, *calls: Callable[[], object]) -> list[float]:
    times = [[milliseconds(call) for call in calls] for _ in range(rounds + 1)]
    return [statistics.median(each) for each in zip(*times[1:], strict=True)]


def heap(model: adjugate.Scene, time: float) -> tuple[adjugate.Scene, adjugate.Camera]:
    """Twenty copies that hide parts of each other, and a camera. All of them move."""
    scene, random = adjugate.Scene(), np.random.default_rng(0)
    for _ in range(20):
        transform = np.eye(4)
        transform[:3, :3] = np.linalg.qr(random.normal(size=(3, 3)))[0]
        transform[:3, 3] = random.uniform(-1, 1, 3) * (2, 1.5, 1) + random.normal(size=3) * time
        scene.add_scene(model, transform)
    return scene, adjugate.Camera.look_at((time, 0, 6), (0, 0, 0), fov=40, width=640, height=480)


def time_views(renderer: adjugate.Renderer, name: str, rounds: int) -> None:
    model = adjugate.load(MODELS / name)
    model.normalize()
    now, later = heap(model, 0), heap(model, 0.05)
    frame, notes = renderer.render(*now, ("ids", "mask")), renderer.annotate(*now)
    if (
        notes.pixels.sum() != frame.mask.sum()
        or not 0.5 < renderer.flow(*now, *later)[1].mean() < 1
    ):
        raise SystemExit(f"error: the labels of {name} are wrong")
    ids, *others = medians(
        rounds,
        lambda: renderer.render(*now, "ids"),
        lambda: renderer.annotate(*now),
        lambda: renderer.flow(*now, *later),
    )
    cells = " | ".join(f"{time:.1f} ({time / ids:.2f})" for time in others)
    print(f"| 20 of {name} | {now[0].triangle_count:,} | {ids:.1f} | {cells} |")


def time_rays(renderer: adjugate.Renderer, count: int, rounds: int) -> None:
    scene = adjugate.load(MODELS / "bunny.obj")
    vertices, faces = scene.mesh(0)
    peer, tensor = open3d.t.geometry.RaycastingScene(), open3d.core.Tensor
    peer.add_triangles(tensor(vertices.astype(np.float32)), tensor(faces.astype(np.uint32)))
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    origin = (low + high) / 2 + (high - low) * (0.3, 0.4, 2.5)
    ways = np.random.default_rng(0).uniform(low, high, (count, 3)) - origin
    rays = tensor(np.hstack([np.broadcast_to(origin, ways.shape), ways]).astype(np.float32))
    found = renderer.cast(scene, origin, ways).ids
    agreement = (found == peer.cast_rays(rays)["primitive_ids"].numpy().view(np.int32)).mean()
    if not agreement > 0.999:
        raise SystemExit(f"error: only {agreement:.1%} of the rays agree")
    own, other = medians(
        rounds, lambda: renderer.cast(scene, origin, ways), lambda: peer.cast_rays(rays)
    )
    print(f"| {count:,} | {other:.1f} | {own:.1f} ({own / other:.2f}) | {agreement:.3%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=21)
    rounds, renderer = parser.parse_args().rounds, adjugate.Renderer(backend="cpu")
    print("| Scene | Triangles | IDs | `annotate` | `flow` |\n|---|--:|--:|--:|--:|")
    for name in ("suzanne.obj", "spot/spot.obj", "bunny.obj"):
        time_views(renderer, name, rounds)
    print("\n| Rays | Embree | `cast` | Same IDs |\n|--:|--:|--:|--:|")
    for count in (300_000, 3_000_000):
        time_rays(renderer, count, rounds)


if __name__ == "__main__":
    main()
