import numpy as np
import pytest
import trimesh
from PIL import Image
from support import ASSETS, FACES, SQUARE, UVS, assert_same, draw, moved, square

import adjugate


def unlit(source):
    scene = adjugate.Scene.from_trimesh(source)
    return draw(scene, outputs=("color", "ids", "instances"), shading="unlit", msaa=1)


def test_a_plain_mesh():
    scene = adjugate.Scene.from_trimesh(trimesh.Trimesh(SQUARE, FACES))
    assert_same(*(draw(it, outputs=("color", "normals")) for it in (scene, square())))


def test_vertex_and_face_colours():
    frame = unlit(trimesh.Trimesh(SQUARE, FACES, vertex_colors=[[200, 40, 10]] * 4))
    assert frame.color[8, 8].tolist() == [200, 40, 10, 255]
    colors = np.array([[200, 40, 10, 255], [5, 90, 250, 255]])
    frame = unlit(trimesh.Trimesh(SQUARE, FACES, face_colors=colors))
    assert (frame.color[4:12, 4:12] == colors[frame.ids[4:12, 4:12]]).all()


def test_a_texture_is_upright_and_not_greyed():
    image = Image.fromarray(np.array([[[200, 0, 0]]] * 4 + [[[0, 0, 100]]] * 4, np.uint8))
    visual = trimesh.visual.TextureVisuals(uv=UVS * (1, -1) + (0, 1), image=image)
    color = unlit(trimesh.Trimesh(SQUARE, FACES, visual=visual, process=False)).color
    assert (color[5, 8].tolist(), color[10, 8].tolist()) == ([200, 0, 0, 255], [0, 0, 100, 255])


def test_a_scenes_nodes_are_instances():
    source = trimesh.Scene()
    source.add_geometry(trimesh.Trimesh(SQUARE, FACES), geom_name="square", transform=moved(x=-1))
    source.graph.update("second", geometry="square", matrix=moved(x=1))
    source.add_geometry(trimesh.PointCloud(SQUARE))
    with pytest.warns(adjugate.AdjugateWarning, match="skipped 1 path or point cloud"):
        assert unlit(source).instances[8].tolist() == [0] * 8 + [1] * 8


@pytest.mark.parametrize("name", ["fern.glb", "icosahedron.glb"])
def test_gltf_looks_as_our_own_reader_makes_it(name):
    ours = adjugate.load(ASSETS / name)
    theirs = adjugate.Scene.from_trimesh(trimesh.load(ASSETS / name))
    camera = adjugate.Camera.fit(ours, width=64, height=48)
    first, second = (draw(it, camera, ("color", "depth"), cull="none") for it in (ours, theirs))
    assert np.isclose(first.depth, second.depth, rtol=1e-4).mean() > 0.995
    assert np.abs(first.color.astype(int) - second.color).mean() < 0.5
