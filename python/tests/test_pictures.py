"""Light, glass, points and lines."""

import pickle

import numpy as np
import pytest
import trimesh
from support import (
    ASSETS,
    FACES,
    FRONT,
    SQUARE,
    assert_as_the_command,
    assert_same,
    draw,
    moved,
    square,
)

import adjugate


def middle(scene, **options):
    return draw(scene, outputs="color", **options).color[8, 8].tolist()


def write_hdr(path, codes):
    with open(path, "wb") as file:
        file.write(b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 2\n" + bytes(codes))


def test_light_is_as_the_commands(backend):
    write_hdr("sky.hdr", [200, 90, 40, 129, 20, 90, 200, 128])
    scene = adjugate.load(ASSETS / "still_life.glb")
    options = {
        "environment": "sky.hdr",
        "lights": "studio",
        "exposure": -0.5,
        "tone_map": "neutral",
    }
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    outputs = (
        "color",
        "depth",
        "range",
        "positions",
        "ids",
        "instances",
        "bary",
        "normals",
        "mask",
        "overdraw",
        "visibility",
    )
    frame = adjugate.render(scene, None, outputs, size=(64, 48), backend=backend, **options)
    assert_as_the_command(
        [frame], ASSETS / "still_life.glb", "--size=64x48", *flags, backend=backend
    )
    copy = pickle.loads(pickle.dumps(scene))
    assert_same(
        frame, adjugate.render(copy, None, outputs, size=(64, 48), backend=backend, **options)
    )


def test_environments_and_lamps_from_numbers():
    chalk = square(colors=(1.0, 1.0, 1.0), specular=0)
    even = adjugate.Environment(np.full((2, 4, 3), (0.5, 0.25, 0)))
    for environment in (even, pickle.loads(pickle.dumps(even))):
        assert middle(chalk, environment=environment) == [188, 137, 0, 255]
    dark, lamp = (
        adjugate.Environment(np.zeros((1, 1, 3))),
        adjugate.Light(direction=(0, 0, -1), color=0.5),
    )
    assert middle(chalk, environment=dark, lights=[lamp]) == [188, 188, 188, 255]
    chalk.lights.append(adjugate.Light(position=(0, 0, 1), direction=(0, 0, -1), angles=(15, 20)))
    color = draw(
        pickle.loads(pickle.dumps(chalk)), outputs="color", environment=dark, lights="model"
    ).color
    assert color[8, 8, 0] > 240 and color[5, 5].tolist() == [0, 0, 0, 255]


def test_a_changed_file_is_read_again():
    chalk = square(colors=(1.0, 1.0, 1.0), specular=0)
    write_hdr("a.hdr", [128, 0, 0, 128] * 2)
    assert middle(chalk, environment="a.hdr") == [188, 0, 0, 255]
    write_hdr("a.hdr", [0, 128, 0, 128] * 2 + [0])
    assert middle(chalk, environment="a.hdr") == [0, 188, 0, 255]


def test_glass_from_arrays():
    scene = square(colors=(255, 0, 0))
    alone = middle(scene)
    scene.add(
        SQUARE,
        FACES,
        transform=moved(z=0.5),
        colors=(1.0, 1.0, 1.0),
        transmission=1,
        specular=0,
        roughness=0,
    )
    assert np.abs(np.subtract(middle(scene), alone)).max() <= 1
    assert draw(scene).depth[8, 8] == pytest.approx(1.5)


def test_points_and_lines(backend):
    scene = adjugate.Scene()
    scene.add_points([[-1.6, 1.6, 0]], colors=(0, 255, 0), attributes=[7])
    scene.add_lines([[-1.6, -1.6, 0], [1.6, -1.6, 0]], [[0, 1]])
    scene.add(SQUARE, FACES)
    outputs, options = (
        ("ids", "color", "attributes", "instances"),
        {"point_size": 3, "backend": backend},
    )
    frame = adjugate.render(scene, FRONT, outputs, **options)
    assert [(frame.ids == id).sum() for id in (2, 3)] == [9, 14]
    assert frame.color[1, 1].tolist() == [0, 255, 0, 255] and frame.attributes[1, 1] == 7
    assert_same(
        frame, adjugate.render(pickle.loads(pickle.dumps(scene)), FRONT, outputs, **options)
    )
    assert (scene.triangle_count, scene.primitive_count, scene.mesh(1)[1].tolist()) == (
        2,
        4,
        [[0, 1]],
    )
    scene.set_vertices(0, [[1.6, 1.6, 0]])
    assert draw(scene).ids[1, 14] == 2


def test_clouds_and_paths_from_files_and_trimesh():
    cloud = trimesh.PointCloud(SQUARE * 1.1, colors=[[255, 0, 0, 255]] * 4)
    cloud.export("cloud.ply")
    frames = [
        draw(it, outputs=("ids", "color"))
        for it in (adjugate.load("cloud.ply"), adjugate.Scene.from_trimesh(cloud))
    ]
    assert_same(*frames)
    assert (frames[0].ids >= 0).sum() == 4
    assert (draw(adjugate.Scene.from_trimesh(trimesh.load_path(SQUARE * 1.1))).ids >= 0).sum() == 28
    with pytest.raises(adjugate.FileError, match="skipped 4 points"):
        adjugate.load("cloud.ply", primitives="triangles")


@pytest.mark.parametrize(
    ("kind", "message", "call"),
    [
        (ValueError, "environment must be one of", lambda: middle(square(), environment="studo")),
        (OSError, "none.hdr", lambda: middle(square(), environment="none.hdr")),
        (ValueError, "holds NaN", lambda: adjugate.Environment(np.full((1, 1, 3), np.nan))),
        (ValueError, "lights must be one of", lambda: middle(square(), lights="sun")),
        (TypeError, "each of lights", lambda: middle(square(), lights=[1])),
        (
            ValueError,
            "a spot's angles",
            lambda: adjugate.Light(position=(0, 0, 0), direction=(1, 0, 0), angles=(9, 3)),
        ),
        (ValueError, "point_size must be", lambda: draw(square(), point_size=0)),
        (ValueError, "transmission must be", lambda: square(transmission=2)),
        (TypeError, "'glass'", lambda: square(glass=1)),
        (
            ValueError,
            "lines must hold indices",
            lambda: adjugate.Scene().add_lines(SQUARE, [[0, 4]]),
        ),
    ],
)
def test_an_error_names_its_argument(kind, message, call):
    with pytest.raises(kind, match=message):
        call()
