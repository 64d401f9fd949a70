"""Spreads the views of a scene over a Ray cluster, and prints each view's hash.

    pip install ray
    python ray_views.py scan.ply --camera sparse/0 --out depth

Without `--address` it starts a cluster on this machine alone. Every node needs the package, and
`--out` must be a folder that all of them share.
"""

import argparse
import contextlib
import os
import site
import tempfile
from collections.abc import Iterator
from pathlib import Path

import adjugate


class Worker:
    """Holds the scene and a renderer, so that each is made once for many views."""

    def __init__(self, scene: adjugate.Scene, out: Path | None) -> None:
        self.scene, self.out = scene, out
        # As many threads as Ray reserves cores.
        self.renderer = adjugate.Renderer(backend="cpu", threads=1)

    def draw(self, views: list[tuple[int, adjugate.Camera]]) -> list[tuple[int, str]]:
        hashes = []
        for view, camera in views:
            frame = self.renderer.render(self.scene, camera, outputs="depth")
            if self.out is not None:
                frame.save(self.out / f"{view:04}.npy")
            hashes.append((view, frame.hash))
        return hashes


@contextlib.contextmanager
def cluster(address: str | None, cores: int | None) -> Iterator[None]:
    """Join a cluster, or start one that is bound to the loopback address and calls nobody."""
    with tempfile.TemporaryDirectory() as home:
        if address is None:
            # Ray reads these when it is imported. The second holds on Linux too.
            os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
            os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
            # Without this file in its home, Ray asks the clouds' metadata servers where it runs,
            # also when it reports nothing.
            Path(home, "ray_bootstrap_config.yaml").write_text("{}")
            os.environ.update(HOME=home, USERPROFILE=home, PYTHONUSERBASE=site.getuserbase())
        import ray

        if address is None:
            ray.init(address="local", num_cpus=cores, include_dashboard=False)
        else:
            ray.init(address=address)
        try:
            yield
        finally:
            ray.shutdown()


def draw_all(
    scene: adjugate.Scene, cameras: list[adjugate.Camera], out: Path | None, workers: int | None
) -> Iterator[tuple[int, str]]:
    """Yield the index and the hash of each view, in order."""
    import ray
    from ray.util import ActorPool

    # The scene is pickled once, and each node fetches it once.
    stored = ray.put(scene)
    count = workers or int(ray.cluster_resources()["CPU"])
    pool = ActorPool([ray.remote(num_cpus=1)(Worker).remote(stored, out) for _ in range(count)])
    # A camera has an index of its own if its file lost views before it.
    views = [(camera.index or place, camera) for place, camera in enumerate(cameras)]
    batches = [views[first : first + 8] for first in range(0, len(views), 8)]
    for hashes in pool.map(lambda worker, batch: worker.draw.remote(batch), batches):
        yield from hashes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model")
    parser.add_argument("--camera", help="a file or a folder of cameras; by default a turntable")
    parser.add_argument("--views", type=int, default=36, help="the turntable's views")
    parser.add_argument("--out", type=Path, help="the folder for each view's depth")
    parser.add_argument("--workers", type=int, help="by default, one for each core of the cluster")
    parser.add_argument("--address", help="a running cluster, or auto")
    arguments = parser.parse_args()

    scene = adjugate.load(arguments.model)
    if arguments.camera:
        cameras = adjugate.load_cameras(arguments.camera)
    else:
        cameras = adjugate.turntable(scene, arguments.views, width=640, height=480)

    out = arguments.out and arguments.out.resolve()
    with cluster(arguments.address, arguments.workers):
        for view, hash in draw_all(scene, cameras, out, arguments.workers):
            print(f"{hash}  {view:04}")


if __name__ == "__main__":
    main()
