"""Times small calls, new environments and many worlds from Python, and prints Markdown.

python python/benches/calls.py
"""

import functools
import statistics
import timeit
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from frames import MODELS, Array, milliseconds, peak_mib

import adjugate

OBJECTS, SIDE = 8, 84


def small_calls() -> None:
    pose, K = np.eye(4), np.array([[8.0, 0, 7.5], [0, 8, 7.5], [0, 0, 1]])
    scene, empty, renderer = adjugate.Scene(), adjugate.Scene(), adjugate.Renderer(backend="cpu")
    instance, camera = scene.add(np.eye(3), [[0, 1, 2]]), adjugate.Camera(K, pose, 16, 16)
    calls: dict[str, Callable[[], object]] = {
        "A product of two 4×4 NumPy arrays": lambda: pose @ pose,
        "`set_transform`": lambda: scene.set_transform(instance, pose),
        "`Camera()`": lambda: adjugate.Camera(K, pose, 16, 16),
        "An empty 16×16 frame": lambda: renderer.render(empty, camera),
    }
    rounds = [
        [timeit.timeit(call, number=1000) * 1e3 for call in calls.values()] for _ in range(21)
    ]
    times = [statistics.median(each) for each in zip(*rounds, strict=True)]
    print("| Call | µs | Over the product |\n|---|--:|--:|")
    for name, time in zip(calls, times, strict=True):
        print(f"| {name} | {time:.2f} | {time / times[0]:.1f} |")


def new_environments() -> None:
    """A first small frame in each environment, less a second one."""
    scene, renderer = adjugate.Scene(), adjugate.Renderer(backend="cpu")
    scene.add(np.eye(3), [[0, 1, 2]])

    def preparation(pixels: Array) -> float:
        environment = adjugate.Environment(pixels)
        draw = functools.partial(renderer.render, size=(8, 8), environment=environment)
        return milliseconds(draw, scene, None, "color") - milliseconds(draw, scene, None, "color")

    noise = np.random.default_rng(0).random((256, 512, 3), np.float32)
    print("\n| A new environment | ms |\n|---|--:|")
    cases = {"One colour": noise[:1, :1], "64×32": noise[:32, :64], "512×256": noise}
    for name, pixels in cases.items():
        print(f"| {name} | {statistics.median(preparation(pixels) for _ in range(5)):.1f} |")


def worlds(count: int) -> dict[str, Any]:
    rng, transforms = np.random.default_rng(0), np.tile(np.eye(4), (64, OBJECTS, 1, 1))
    transforms[..., :3, 3] = rng.uniform(-1.5, 1.5, (64, OBJECTS, 3))
    arrays: dict[str, Array] = {"transforms": transforms, "colors": rng.random((64, OBJECTS, 3))}
    return {name: np.concatenate([array] * (count // 64)) for name, array in arrays.items()}


def many_worlds(backend: Any) -> None:
    model, scene = adjugate.load(MODELS / "suzanne.obj"), adjugate.Scene()
    model.normalize()
    for _ in range(OBJECTS):
        scene.add_scene(model)
    camera = adjugate.Camera.look_at((0, 0, 5), (0, 0, 0), width=SIDE, height=SIDE)
    renderer, outputs, few, many = (
        adjugate.Renderer(backend),
        ("color", "depth"),
        worlds(64),
        worlds(4096),
    )

    def one_by_one() -> list[adjugate.Frame]:
        own, frames = scene.copy(), []
        for transforms, colors in zip(few["transforms"], few["colors"], strict=True):
            own.set_transforms(own.instances, transforms)
            own.set_material(own.instances, color=colors)
            frames.append(renderer.render(own, camera, outputs))
        return frames

    alone, batch = one_by_one(), renderer.render(scene, camera, outputs, **few)
    if not np.array_equal([frame.color for frame in alone], batch.color):
        raise SystemExit("error: a batch differs from its worlds")
    before = peak_mib()
    result = sum(
        it.nbytes for it in renderer.render(scene, camera, outputs, **many).arrays.values()
    )
    working = peak_mib() - before - result / 2**20
    contenders: list[tuple[Callable[[], object], int]] = [
        (one_by_one, 64),
        (lambda: [renderer.render(scene, camera, outputs, **few) for _ in range(8)], 8 * 64),
        (lambda: renderer.render(scene, camera, outputs, **many), 4096),
    ]
    rounds = [[milliseconds(draw) / count for draw, count in contenders] for _ in range(3)]
    single, small, large = (statistics.median(each) for each in zip(*rounds, strict=True))
    counts = [
        " / ".join(str(sum(frame.stats[name] for frame in frames)) for frames in (alone, batch))
        for name in ("dispatches", "submissions", "waits")
    ]
    times = f"{single:.2f} | {small:.2f} | {large:.2f} ({large / small:.2f})"
    print(
        f"| {backend.upper()} | {times} | {max(working, 0):.0f} | {' | '.join(counts)} |",
        flush=True,
    )


def main() -> None:
    warnings.simplefilter("ignore", adjugate.AdjugateWarning)
    small_calls()
    new_environments()
    counts = "Dispatches | Submissions | Waits before the result"
    print(f"\n| Backend | One by one | 64 worlds | 4,096 worlds | MiB | {counts} |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for backend in ["cpu", "gpu"] if adjugate.adapters() else ["cpu"]:
        many_worlds(backend)


if __name__ == "__main__":
    main()
