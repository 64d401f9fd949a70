"""Times the installed package beside the Rust call, pyrender and Open3D, and prints Markdown.

    pip install . pyrender open3d
    python python/benches/frames.py [MODEL]

MODEL defaults to bunny.obj in ADJUGATE_MODELS. pyrender draws through EGL unless PYOPENGL_PLATFORM
is osmesa. A peer that is not installed is left out, and the output says so.
"""

import argparse
import importlib.metadata
import importlib.util
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import adjugate

WIDTH, HEIGHT = 640, 480
VIEWS = 8
MODELS = Path(
    os.environ.get("ADJUGATE_MODELS", Path(__file__).resolve().parents[3] / "shared/models")
)
Array = NDArray[Any]
# From K and a pose to depth, with 0 where it is empty.
Draw = Callable[[Array, Array], Array]

os.environ.setdefault("PYOPENGL_PLATFORM", "egl")


def start_adjugate(vertices: Array, faces: Array) -> Draw:
    scene, renderer = adjugate.Scene(), adjugate.Renderer(backend="cpu")
    scene.add(vertices, faces)

    def draw(K: Array, pose: Array) -> Array:
        return renderer.render(scene, adjugate.Camera(K, pose, WIDTH, HEIGHT), "depth").depth

    return draw


def start_pyrender(vertices: Array, faces: Array) -> Draw:
    import pyrender

    vars(np)["infty"] = np.inf  # pyrender uses this name, which NumPy 2 dropped.
    size = float(np.ptp(vertices, axis=0).max())
    scene = pyrender.Scene()
    scene.add(pyrender.Mesh([pyrender.Primitive(positions=vertices, indices=faces)]))
    camera = pyrender.IntrinsicsCamera(1, 1, 0, 0, znear=size / 10, zfar=size * 100)
    node = scene.add(camera)
    renderer = pyrender.OffscreenRenderer(WIDTH, HEIGHT)
    flags = pyrender.RenderFlags.DEPTH_ONLY | pyrender.RenderFlags.SKIP_CULL_FACES

    def draw(K: Array, pose: Array) -> Array:
        # Its pixel centres are at 0.5, and its camera has y up and z backward.
        camera.fx, camera.fy, camera.cx, camera.cy = K[0, 0], K[1, 1], *(K[:2, 2] + 0.5)
        scene.set_pose(node, np.linalg.inv(pose) @ np.diag([1, -1, -1, 1]))
        return np.asarray(renderer.render(scene, flags))

    return draw


def start_open3d(vertices: Array, faces: Array) -> Draw:
    import open3d

    scene, tensor = open3d.t.geometry.RaycastingScene(), open3d.core.Tensor
    scene.add_triangles(tensor(vertices.astype(np.float32)), tensor(faces.astype(np.uint32)))

    def draw(K: Array, pose: Array) -> Array:
        # Its pixel centres are at 0.5. Its rays have a z of 1, so their t is depth.
        centred = K + np.array([[0, 0, 0.5], [0, 0, 0.5], [0, 0, 0]])
        rays = scene.create_rays_pinhole(tensor(centred), tensor(pose), WIDTH, HEIGHT)
        hits = scene.cast_rays(rays)["t_hit"].numpy()
        return np.where(np.isfinite(hits), hits, 0)

    return draw


CONTENDERS = {"adjugate": start_adjugate, "pyrender": start_pyrender, "open3d": start_open3d}


def milliseconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return 1000 * (time.perf_counter() - start)


def peak_mib() -> float:
    """The most memory that this process has held. macOS counts it in bytes, and Linux in KiB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1 << (20 if sys.platform == "darwin" else 10))


def in_new_process(*arguments: str) -> float:
    """The median of the number that five runs print."""
    command = [sys.executable, *arguments]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(5))


def time_import() -> None:
    text = (
        "import time, numpy; start = time.perf_counter(); import adjugate; "
        "print(1000 * (time.perf_counter() - start))"
    )
    print(f"`import adjugate` takes {in_new_process('-c', text):.1f} ms beyond NumPy (goal: 50).\n")


def time_beside_rust(scene: adjugate.Scene, cameras: list[adjugate.Camera], rounds: int) -> None:
    print("| Threads | Rust, ms | Python, ms | Python / Rust (goal: 1.1) |\n|--:|--:|--:|--:|")
    for threads in sorted({1, os.cpu_count() or 1}):
        renderer = adjugate.Renderer(backend="cpu", threads=threads)
        in_rust, in_python = [], []
        for camera in cameras * rounds:
            # The first of each run of five warms the caches.
            seconds = renderer._native.time_in_rust(scene._native, camera._native, 5)
            in_rust += [1000 * each for each in seconds[1:]]
            in_python += [milliseconds(renderer.render, scene, camera) for _ in range(5)][1:]
        rust, python = statistics.median(in_rust), statistics.median(in_python)
        print(f"| {threads} | {rust:.2f} | {python:.2f} | {python / rust:.3f} |")
    print()


def time_beside_peers(
    model: Path, mesh: tuple[Array, Array], views: list[tuple[Array, Array]], rounds: int
) -> None:
    missing = [name for name in CONTENDERS if importlib.util.find_spec(name) is None]
    draws = {name: start(*mesh) for name, start in CONTENDERS.items() if name not in missing}
    agreement = {}
    for name, draw in draws.items():
        pairs = [(draws["adjugate"](*view), draw(*view)) for view in views]
        same = [
            np.isclose(ours, theirs, rtol=5e-3)[(ours > 0) | (theirs > 0)] for ours, theirs in pairs
        ]
        agreement[name] = np.concatenate(same).mean()
        if not agreement[name] > 0.95:
            sys.exit(f"error: {name} agrees at only {agreement[name]:.1%} of the drawn pixels")

    times: dict[str, list[float]] = {name: [] for name in draws}
    for view in views * rounds:
        for name, draw in draws.items():
            # The first of each run of three waits for the last contender's threads to rest.
            times[name] += [milliseconds(draw, *view) for _ in range(3)][1:]

    print("| Library | Arrays to first frame, ms | Per frame, ms | Over ours | Depth within 0.5% |")
    print("|---|--:|--:|--:|--:|")
    for name in draws:
        version = adjugate.__version__ if name == "adjugate" else importlib.metadata.version(name)
        first = in_new_process(__file__, str(model), "--first-frame", name)
        each, ours = statistics.median(times[name]), statistics.median(times["adjugate"])
        figures = f"{first:.0f} | {each:.2f} | {each / ours:.1f} | {agreement[name]:.2%}"
        print(f"| {name} {version} | {figures} |")
    print(f"\npyrender draws through {os.environ['PYOPENGL_PLATFORM']} (goal: 5 times ours).")
    for name in missing:
        print(f"{name} is not installed, and was left out.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", type=Path, default=MODELS / "bunny.obj")
    parser.add_argument("--rounds", type=int, default=10, help=f"the turns through {VIEWS} views")
    parser.add_argument("--first-frame", choices=CONTENDERS, help="time only this, once")
    arguments = parser.parse_args()

    scene = adjugate.load(arguments.model)
    mesh = scene.mesh(scene.instances[0])
    cameras = adjugate.turntable(scene, VIEWS, width=WIDTH, height=HEIGHT)
    views = [(camera.K, camera.camera_from_world) for camera in cameras]
    if arguments.first_frame:
        importlib.import_module(arguments.first_frame)
        print(milliseconds(lambda: CONTENDERS[arguments.first_frame](*mesh)(*views[0])))
        return
    print(f"{arguments.model.name}: {len(mesh[1]):,} triangles at {WIDTH}×{HEIGHT}\n")
    time_import()
    time_beside_rust(scene, cameras, arguments.rounds)
    time_beside_peers(arguments.model, mesh, views, arguments.rounds)


if __name__ == "__main__":
    main()
