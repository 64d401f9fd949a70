"""Shadows, the ground, backgrounds and linear colour, under their Python names."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import (
    ALL,
    ASSETS,
    FACES,
    FRONT,
    SQUARE,
    assert_as_the_command,
    assert_same_array,
    command,
    draw,
    moved,
    square,
)

import adjugate

DARK = adjugate.Environment(np.zeros((1, 1)))


def under_a_roof():
    """The square, with another behind the camera that covers its left half."""
    scene = square(color=(1.0, 1.0, 1.0), roughness=1)
    scene.add(SQUARE, FACES, transform=moved(x=-1, z=3))
    return scene


def halves(scene, backend="cpu", **options):
    frame = adjugate.render(scene, FRONT, "linear_color", backend=backend, **options)
    return frame.linear_color[8, [5, 10], 1]


def test_a_lamp_casts_a_shadow_unless_it_is_told_not_to(backend):
    lamp, bare = (adjugate.Light(direction=(0, 0, -1), shadow=it) for it in (True, False))
    scene, options = under_a_roof(), {"backend": backend, "environment": DARK}
    lit = halves(scene, lights=[lamp], **options)
    assert (lit > 0.9).all()
    assert halves(scene, lights=[lamp], shadows="lamps", **options) == pytest.approx([0, lit[1]])
    assert halves(scene, lights=[bare], shadows="lamps", **options) == pytest.approx(lit)


def test_a_lamp_keeps_its_switch_through_pickles_and_scenes():
    scene = under_a_roof()
    scene.lights.append(adjugate.Light(direction=(0, 0, -1), shadow=False))
    larger = adjugate.Scene()
    larger.add_scene(scene)
    for own in scene, larger, pickle.loads(pickle.dumps(larger)):
        assert "shadow=False" in repr(own.lights[0])
        assert halves(own, lights="model", shadows="lamps", environment=DARK)[0] > 0.9
    old = adjugate.Light(direction=(0, 0, -1), shadow=False)
    old.__setstate__({key: it for key, it in old.__getstate__().items() if key != "shadow"})
    assert halves(scene, lights=[old], shadows="lamps", environment=DARK)[0] == 0


def test_a_lamp_is_added_to_the_studios(gear):
    black = adjugate.Light(direction=(0, 0, -1), color=0)
    plain, added, alone = (
        draw(gear, None, "color", size=(32, 32), lights=lights).color
        for lights in (None, ["studio", black], [black])
    )
    assert_same_array(added, plain)
    assert alone.sum() < plain.sum()


def test_the_sky_is_blocked_only_with_all():
    sky = {"environment": adjugate.Environment(np.ones((1, 1))), "lights": "none"}
    scene = square(color=(1.0, 1.0, 1.0), roughness=1)
    scene.add(SQUARE * (50, 50, 1), FACES, transform=moved(x=-50, z=3))
    lamps, every = (halves(scene, shadows=it, **sky) for it in ("lamps", "all"))
    assert every / lamps == pytest.approx([0.4, 0.6], abs=0.03)


@pytest.mark.parametrize(
    "kind", [np.asarray, Image.fromarray, adjugate.Texture, lambda it: it / 255]
)
@pytest.mark.parametrize("channels", [3, 4])
def test_a_picture_is_the_background(kind, channels):
    image = np.random.default_rng(1).integers(1, 256, (16, 16, channels), np.uint8)
    frame = draw(square(), FRONT, ("color", "mask"), background=kind(image))
    assert (frame.color[~frame.mask][:, :channels] == image[~frame.mask]).all()
    assert_same_array(frame.color[frame.mask], draw(square(), FRONT, "color").color[frame.mask])


def test_the_command_draws_the_same(gear):
    options = {"shadows": "all", "background": "environment", "environment_rotation": 30}
    outputs = (*ALL, "linear_color")
    frame = draw(gear, None, outputs, size=(64, 48), ground=True, **options)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    flags += ["--size=64x48", "--ground"]
    assert_as_the_command([frame], ASSETS / "gear.stl", *flags)
    assert (frame.color[..., 3] == 255).all()

    command("render", ASSETS / "gear.stl", "--backend=cpu", "-o", "theirs.exr", *flags)
    frame.save("ours.exr")
    assert Path("ours.exr").read_bytes() == Path("theirs.exr").read_bytes()
    # The panorama reader is a second opinion on the file's channels.
    read = adjugate.Environment("ours.exr").__getstate__()["source"]
    assert_same_array(read, np.ascontiguousarray(frame.linear_color[..., :3]))
    frame.save("linear.npy", "linear_color")
    assert_same_array(np.load("linear.npy"), frame.linear_color)


def test_the_ground_is_alpha_and_no_data(gear):
    bare, grounded = (draw(gear, None, ALL, size=(64, 48), ground=it) for it in (False, True))
    assert grounded.hash == bare.hash
    shadow = grounded.color[bare.color[..., 3] == 0]
    assert shadow[:, 3].max() > 60 and not shadow[:, :3].any()
    below = draw(gear, None, "color", size=(64, 48), ground=True, ground_up=(0, -1, 0))
    assert_same_array(below.color, bare.color)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shadows": "soft"}, "shadows must be"),
        ({"shadows": True}, "shadows must be"),
        ({"ground": "yes"}, "ground must be"),
        ({"ground_up": (0, 0, 0)}, "up direction is zero"),
        ({"environment_rotation": np.nan}, "environment_rotation must be finite"),
        ({"background": np.zeros((4, 4, 2))}, "background must"),
        ({"background": np.zeros((0, 4, 3))}, "background must have sides"),
        ({"lights": ["model"]}, "each of lights"),
    ],
)
def test_bad_values_are_refused(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        draw(square(), FRONT, "color", **options)
