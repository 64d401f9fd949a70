"""adjugate.mujoco, beside MuJoCo's own renderer on EGL."""

import copy
import importlib.util
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from mujoco_models import ALL, ARM
from support import ASSETS, assert_same_array, is_required, needs, plain_environment, python
from test_docs import examples

import adjugate

# PyTorch imports Triton late, and that crashes once Mesa's OpenGL has brought its own LLVM.
if importlib.util.find_spec("triton") is not None:
    importlib.import_module("triton")
os.environ["MUJOCO_GL"] = "egl"
mujoco = needs("mujoco")

from adjugate.mujoco import Renderer  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:MuJoCo's scene has what is not drawn")
Flag, Visible, Geom = mujoco.mjtRndFlag, mujoco.mjtVisFlag, mujoco.mjtGeom
OUTPUTS = "color", "depth", "segmentation"


def start(xml=ALL):
    model = mujoco.MjModel.from_xml_string(xml)
    data = mujoco.MjData(model)
    mujoco.mj_step(model, data, 40)
    mujoco.mj_forward(model, data)
    return model, data


def views(renderer, update):
    update(renderer)
    arrays = [renderer.render()]
    for output in OUTPUTS[1:]:
        getattr(renderer, f"enable_{output}_rendering")()
        arrays.append(renderer.render())
    renderer.disable_segmentation_rendering()
    return arrays


def assert_as_mujoco(ours, update, same_labels=0.999, color=12):
    """Returns the labels."""
    try:
        theirs = mujoco.Renderer(ours.model, ours.height, ours.width)
    except Exception:
        if is_required("mujoco"):
            raise
        pytest.skip("MuJoCo's own renderer has no EGL here")
    with theirs:
        expected, found = views(theirs, update), views(ours, update)
    assert [(it.shape, it.dtype) for it in found] == [(it.shape, it.dtype) for it in expected]
    assert all(it.flags.c_contiguous and it.flags.writeable for it in found)
    assert (found[2] == expected[2]).all(axis=2).mean() >= same_labels
    assert np.percentile(abs(found[1] / expected[1] - 1), 99) <= 1e-3
    assert abs(found[0].astype(int) - expected[0]).mean() <= color
    return found[2]


@pytest.mark.parametrize("camera", ["front", "below", "level", "calibrated", -1])
def test_all_that_a_model_holds(camera, backend):
    model, data = start()
    ours = Renderer(model, backend=backend)
    # MuJoCo lights a plane from behind as it does from the front.
    color = 24 if camera == "below" else 12
    labels = assert_as_mujoco(ours, lambda it: it.update_scene(data, camera), color=color)
    if camera == "front":
        kinds = {mujoco.mju_type2Str(kind) for kind in np.unique(labels[..., 1]) if kind > 0}
        assert kinds == {"geom", "site", "tendon", "skin", "flex"}


def test_each_texture_lies_as_mujocos_does():
    """In ambient light alone, the two kinds of shading are the same."""
    model, data = start(ALL.replace('type="plane" size="0 0 .1"', 'type="plane" size="3 2 .1"'))
    model.light_active[:], model.vis.headlight.ambient = 0, 1
    model.vis.headlight.diffuse = model.vis.headlight.specular = 0
    model.tex_data[:] = (
        np.random.default_rng(0)
        .integers(60, 200, (model.ntexdata // 24, 1, 3))
        .repeat(8, axis=1)
        .ravel()
    )
    ours = Renderer(model, 480, 640, backend="cpu")
    labels = assert_as_mujoco(ours, lambda it: it.update_scene(data, "front"))
    with mujoco.Renderer(model, 480, 640) as theirs:
        theirs.update_scene(data, "front")
        differences = abs(theirs.render().astype(int) - ours.render()).max(axis=2)
    # The sky, the floor, the shapes with a flat texture and with a cube, and the mesh.
    for geom in [-1, 0, *range(6, 17)]:
        own = (labels[..., 0] == geom) & ((labels[..., 1] == 5) | (geom < 0))
        assert own.sum() > 100 and np.median(differences[own]) <= 10, geom


def test_it_follows_changes():
    (model, data), option = start(), mujoco.MjvOption()
    ours = Renderer(model, backend="cpu")

    def update(renderer):
        renderer.update_scene(data, "front", option)
        renderer.scene.flags[Flag.mjRND_CULL_FACE] = option.geomgroup[0]

    def shapes():
        model.geom_size[1:16] *= 1.3
        model.hfield_data[:] = model.hfield_data[::-1]

    def shown(*flags, value=True):
        return lambda: option.flags.__setitem__([int(flag) for flag in flags], value)

    last = None
    for change in [
        lambda: None,
        shapes,
        lambda: model.geom_rgba.__setitem__(slice(1, 6), (0, 1, 0.5, 0.6)),
        lambda: model.mat_texrepeat.fill(0.5),
        lambda: mujoco.mj_step(model, data, 200),
        lambda: option.geomgroup.fill(1),
        shown(
            Visible.mjVIS_CONVEXHULL, Visible.mjVIS_JOINT, Visible.mjVIS_COM, Visible.mjVIS_LIGHT
        ),
        shown(Visible.mjVIS_FLEXSKIN, value=False),
        shown(Visible.mjVIS_FLEXVERT, Visible.mjVIS_FLEXFACE),
        shown(Visible.mjVIS_TEXTURE, value=False),
        lambda: option.geomgroup.fill(0),
    ]:
        change()
        assert_as_mujoco(ours, update, color=14)
        assert not np.array_equal(last, last := ours.render())


@pytest.mark.parametrize(
    "kind", ["ARROW", "ARROW1", "ARROW2", "TRIANGLE", "DISC", "LINE", "LINEBOX"]
)
def test_a_geom_that_the_user_adds(kind):
    model, data = start()
    turn = np.array([[1, 0, 0], [0, 0.6, -0.8], [0, 0.8, 0.6]])

    def update(renderer):
        renderer.update_scene(data, "front")
        geom = renderer.scene.geoms[renderer.scene.ngeom]
        size = (2, 0, 2) if kind == "LINE" else (0.4, 0.3, 2)
        mujoco.mjv_initGeom(
            geom, getattr(Geom, f"mjGEOM_{kind}"), size, (0, -1, 1.5), turn.ravel(), (1, 1, 1, 1)
        )
        geom.objid, geom.objtype, geom.segid = 77, 0, renderer.scene.ngeom
        renderer.scene.ngeom += 1

    labels = assert_as_mujoco(
        Renderer(model, backend="cpu"), update, 0.99 if "LINE" in kind else 0.999
    )
    assert (labels[..., 0] == 77).sum() > 20


@pytest.mark.parametrize(
    "name", ["cheetah run", "dog fetch", "lqr lqr_2_1", "manipulator bring_ball", "aloha"]
)
def test_a_real_model(name):
    if name == "aloha":
        needs("mujoco", "gym_aloha")
        folder = Path(importlib.util.find_spec("gym_aloha").origin).parent
        model = mujoco.MjModel.from_xml_path(
            str(folder / "assets/bimanual_viperx_transfer_cube.xml")
        )
        data = mujoco.MjData(model)
        mujoco.mj_resetDataKeyframe(model, data, 0)
        mujoco.mj_forward(model, data)
    else:
        environment = needs("mujoco", "dm_control.suite").load(
            *name.split(), task_kwargs={"random": 0}
        )
        environment.reset()
        model, data = environment.physics.model.ptr, environment.physics.data.ptr
    model.vis.quality.offsamples = 0
    ours = Renderer(model, 120, 160, backend="cpu")
    for camera in -1, 0:
        assert_as_mujoco(ours, lambda it, camera=camera: it.update_scene(data, camera))


@pytest.mark.parametrize("is_rigid", [False, True])
def test_worlds_are_as_if_drawn_alone(is_rigid, backend):
    xml = ALL[: ALL.index("<flexcomp")] + "</worldbody>" + ALL[ALL.index("<tendon>") :]
    xml = re.sub("<(geom type=.)?hfield[^>]*>", "", xml)
    (model, data), datas = start(xml if is_rigid else ALL), []
    for _ in range(5):
        mujoco.mj_step(model, data, 30)
        datas.append(copy.copy(data))

    def randomized():
        for world, data in enumerate(datas):
            model.geom_rgba[1] = world / 5, 0.5, 0.5, 1 - world % 2 / 2
            model.light_diffuse[0], model.vis.headlight.ambient = (
                0.3 + world / 9,
                0.1 + world // 3 / 9,
            )
            model.cam_fovy[0], model.mat_texrepeat[0] = 40 + world, 1 + world % 2
            model.hfield_data[:1] = world / 5
            yield data

    renderer = Renderer(model, 30, 40, backend=backend, distortion=[-0.1, 0, 0, 0])
    worlds = renderer.render_worlds(randomized(), "front")
    for world, data in enumerate(randomized()):
        alone = views(renderer, lambda it, data=data: it.update_scene(data, "front"))
        for name, array in zip(OUTPUTS, alone, strict=True):
            assert_same_array(worlds[name][world], array, name)
    assert len({picture.tobytes() for picture in worlds["color"]}) == 5


@pytest.mark.parametrize("how", ["keyword", "camera", "model", "fisheye"])
def test_through_a_lens(how):
    """Each pixel's point lands on that pixel, by the formulas of that lens."""
    coefficients = [-0.1, 0.08, 0.01, 0.02]
    model, data = start()
    lens = (
        {"lens": {"model": "OPENCV_FISHEYE", "coefficients": coefficients}}
        if how == "fisheye"
        else {"distortion": coefficients}
    )
    if how in ("model", "fisheye"):
        model.cam_distortion[3, :4] = coefficients
        model.cam_projection[3] = mujoco.mjtProjection.mjPROJ_FISHEYE if how == "fisheye" else 0
    turn = np.diag([1, -1, -1]) @ data.cam_xmat[3].reshape(3, 3).T
    K = [[300, 0, 159.5 - 30], [0, 250, 119.5 + 20], [0, 0, 1]]
    camera = adjugate.Camera(K, np.c_[turn, -turn @ data.cam_xpos[3]], 320, 240, **lens)
    renderer = Renderer(model, backend="cpu", **(lens if how == "keyword" else {}))
    renderer.update_scene(data, camera if how == "camera" else "calibrated")
    outputs = renderer.render_outputs(("color", "positions", "segmentation"))
    drawn = outputs["segmentation"][..., 0] >= 0
    assert 0.5 < drawn.mean() < 1 and outputs["color"][0, 160].all()
    assert (
        abs(camera.project(outputs["positions"][drawn]) - np.argwhere(drawn)[:, ::-1]).max() < 0.05
    )


def test_what_is_not_drawn_is_named_once():
    (model, data), option = start(), mujoco.MjvOption()
    model.geom_castshadow[1] = False
    model.mat_reflectance[:], option.label = 0.3, mujoco.mjtLabel.mjLABEL_BODY
    renderer = Renderer(model, 8, 8, backend="cpu")
    renderer.update_scene(data, scene_option=option)
    renderer.scene.flags[Flag.mjRND_FOG] = True
    with pytest.warns(
        adjugate.AdjugateWarning, match="fog .*castshadow.*haze .*reflections .*text labels"
    ) as caught:
        renderer.render()
        renderer.render()
    assert [warning.filename for warning in caught] == [__file__]


def test_out_and_the_errors():
    model, data = start()
    with Renderer(model, 6, 8, backend="cpu") as renderer:
        with pytest.raises(RuntimeError, match="update_scene"):
            renderer.render()
        for camera, message in (
            ("nose", "does not exist"),
            (4, "out of range"),
            (adjugate.Camera(np.eye(3), np.eye(4), 6, 8), "8x6"),
        ):
            with pytest.raises(ValueError, match=message):
                renderer.update_scene(data, camera)
        with pytest.raises(TypeError, match="cannot be copied"):
            copy.deepcopy(renderer)
        with pytest.raises(ValueError, match="another model"):
            renderer.update_scene(start("<mujoco/>")[1])
        renderer.update_scene(data)
        out = np.empty((6, 8, 3), np.float32)
        assert renderer.render(out=out) is out and np.array_equal(out, renderer.render())
        with pytest.raises(ValueError, match="out must have the shape"):
            renderer.render(out=out[0])
        with pytest.raises(ValueError, match="at least one"):
            renderer.render_worlds([])
        with pytest.raises(ValueError, match="each of outputs"):
            renderer.render_worlds([data], outputs="labels")
    with pytest.raises(RuntimeError, match="after close"):
        renderer.render()
    with pytest.raises(TypeError, match="no option 'colour'"):
        Renderer(model, colour=1)


def test_a_state_without_poses_is_named():
    model, data = start()
    renderer = Renderer(model, 6, 8, backend="cpu")
    with pytest.raises(ValueError, match="mj_forward"):
        renderer.render_worlds([mujoco.MjData(model)], "front")
    data.geom_xpos[3, 0] = np.nan
    with pytest.raises(ValueError, match="of geom 3 is not finite"):
        renderer.render_worlds([data], "front")


@pytest.mark.parametrize(
    "lights", ['<light pos="0 0 .1"/>', 20 * '<light directional="true" diffuse=".06 .06 .06"/>']
)
def test_lamps_over_a_low_floor(lights):
    model, data = start(f"""<mujoco><visual><headlight active="0"/></visual>
        <default><light specular="0 0 0"/></default><worldbody>{lights}
        <geom type="plane" pos="0 0 -2" size="1 1 .02"/><camera fovy="10"/></worldbody></mujoco>""")
    assert_as_mujoco(Renderer(model, 24, 24), lambda it: it.update_scene(data, 0), color=35)


@pytest.mark.parametrize("kind", ["2d", "cube"])
@pytest.mark.parametrize("mapping", ["", 'texrepeat="3 2"', 'texuniform="true" texrepeat="3 3"'])
def test_a_texture_on_a_mesh_with_uvs(kind, mapping):
    model, data = start(f"""<mujoco>
        <visual><headlight ambient="1 1 1" diffuse="0 0 0" specular="0 0 0"/></visual><asset>
        <texture name="t" type="{kind}" builtin="checker" width="64" height="64" rgb2="0 0 1"/>
        <material name="m" texture="t" {mapping}/>
        <mesh name="s" vertex="0 0 0 2 0 0 0 1 0 0 0 -1" texcoord="0 0 1 0 0 1 1 1"
            face="0 1 2 0 3 1 0 2 3 1 3 2"/></asset>
        <worldbody><geom type="mesh" mesh="s" material="m"/><camera pos=".5 .3 1"/></worldbody>
        </mujoco>""")
    assert_as_mujoco(Renderer(model), lambda it: it.update_scene(data, 0), color=5)


def test_an_empty_scene():
    model, data = start("<mujoco/>")
    labels = assert_as_mujoco(
        Renderer(model, 6, 8, backend="cpu"), lambda it: it.update_scene(data)
    )
    assert (labels == -1).all()


def test_the_guide_needs_no_opengl():
    needs("mujoco", "dm_control"), needs("mujoco", "gymnasium")
    shutil.copytree(ASSETS, "assets")
    Path("arm.urdf").write_text(ARM)
    blocks = examples("docs/simulation.md")
    assert len(blocks) == 6
    python("-c", "\n".join(blocks), env=plain_environment(MUJOCO_GL="disable"))


@pytest.mark.parametrize("turn", ["0 0 0", "90 0 0"], ids=["floor", "wall"])
def test_the_largest_plane_under_a_strong_lamp_is_as_bright_as_mujocos(turn):
    model, data = start(f"""
        <mujoco><worldbody>
          <geom type="plane" size=".1 .1 .1" pos="50 0 0" euler="0 90 0"/>
          <frame euler="{turn}">
            <light directional="true" dir="0 0 -1.3" diffuse="1 1 1" specular="0 0 0"/>
            <geom type="plane" size="0 0 1" rgba=".6 .6 .6 1"/>
            <camera pos="0 -1 1" euler="60 0 0" fovy="20"/>
          </frame>
        </worldbody></mujoco>""")
    assert_as_mujoco(Renderer(model, 24, 32, backend="cpu"), lambda it: it.update_scene(data, 0))
