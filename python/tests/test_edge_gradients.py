"""`edge_gradients` beside finite differences, and real cameras beside plain float64 PyTorch."""

import math

import numpy as np
import pytest
import trimesh
from support import MODELS, is_required, needs_torch

import adjugate

torch = needs_torch()

import reference  # noqa: E402
from test_gradients import assert_alike, scene  # noqa: E402

import adjugate.torch as dr  # noqa: E402

CPU, SIDE = dr.Context("cpu"), 128
X, Y, Z = torch.eye(3)
RADIAL, FISHEYE = [-0.3, 0.1, 0.004, -0.003], [0.05, -0.01, 0.002, 0.0]


def camera_of(kind, side=SIDE):
    focal = {"fisheye": 0.4, "orthographic": 0.3}.get(kind, 0.9) * side
    K = [[focal, 0.01 * focal, side / 2 - 0.2], [0, 1.05 * focal, side / 2 + 0.3], [0, 0, 1]]
    if kind == "panorama":
        return adjugate.Camera.panorama((0, 0, 0), (0, 0, 1), width=3 * side, height=3 * side // 2)
    more = {
        "distorted": {"distortion": RADIAL},
        "fisheye": {"lens": {"model": "OPENCV_FISHEYE", "coefficients": FISHEYE}},
        "orthographic": {"projection": "orthographic"},
    }
    # The pose must not matter.
    return adjugate.Camera(K, np.eye(4)[[1, 2, 0, 3]], side, side, **more.get(kind, {}))


KINDS = ["pinhole", "distorted", "fisheye", "panorama", "orthographic"]


def ball(level, soup=False):
    mesh = trimesh.creation.icosphere(level)
    mesh.apply_transform(trimesh.transformations.euler_matrix(0.3, 0.5, 0.7))
    vertices, tri = torch.tensor(mesh.vertices).float(), torch.tensor(mesh.faces).int()
    if soup:
        return vertices[tri.long()].reshape(-1, 3), torch.arange(tri.numel()).reshape(-1, 3).int()
    return vertices, tri


WALL = torch.tensor([[-30.0, -30, 0], [30, -30, 0], [0, 30, 0]]), torch.tensor([[0, 1, 2]]).int()


def white(kind, parts, side=SIDE):
    """The area in which the first of the (points, tri) parts shows, in pixels of `SIDE`."""
    firsts = np.cumsum([0] + [len(points) for points, _ in parts])
    tri = torch.cat([tri + int(first) for (_, tri), first in zip(parts, firsts, strict=False)])
    pos, camera = torch.cat([points for points, _ in parts])[None], None
    if kind == "clip":
        x, y, z = pos.unbind(-1)
        pos = torch.stack([1.8 * x, 1.8 * y, 1.02 * z - 1.0, z], -1)
        rast, _ = dr.rasterize(CPU, pos, tri, (side, side))
    else:
        camera = camera_of(kind)
        camera = camera.resized(camera.width * side // SIDE, camera.height * side // SIDE)
        rast, _ = dr.rasterize_camera(CPU, pos, tri, camera)
    color = ((rast[..., 3:] > 0) & (rast[..., 3:] <= len(parts[0][1]))).float()
    same = dr.edge_gradients(color, rast, pos, tri, camera)
    assert torch.equal(same, color)
    return same.sum() * (SIDE / side) ** 2


def assert_as_differences(kind, parts_at, step=0.02):
    """The differences come from four times the pixels each way, where they have less noise."""
    amount = torch.tensor(0.0, requires_grad=True)
    white(kind, parts_at(amount)).backward()
    after, before = (white(kind, parts_at(it), 4 * SIDE) for it in (step, -step))
    expected = float(after - before) / (2 * step)
    assert abs(expected) > 20
    assert float(amount.grad) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("kind", ["clip", *KINDS])
@pytest.mark.parametrize(("level", "soup"), [(1, False), (4, False), (4, True), (6, False)])
def test_the_area_of_a_sphere(kind, level, soup):
    vertices, tri = ball(level, soup)
    assert_as_differences(kind, lambda it: [(vertices * (1 + it) + 3.2 * Z + 0.3 * X, tri)])


@pytest.mark.parametrize("kind", ["clip", "distorted", "fisheye"])
@pytest.mark.parametrize("motion", ["scale", "depth", "stretch"])
def test_the_area_of_the_bunny(kind, motion):
    if not ((MODELS / "bunny.obj").is_file() or is_required("models")):
        pytest.skip("the public models are not here")
    bunny = adjugate.load(MODELS / "bunny.obj")
    vertices, faces = bunny.mesh(bunny.instances[0])
    vertices = torch.tensor((vertices - vertices.mean(0)) / np.ptp(vertices, axis=0).max()).float()
    way = {"scale": vertices, "depth": Z, "stretch": vertices * Y}[motion]
    tri = torch.tensor(faces).int()
    assert_as_differences(kind, lambda it: [(2 * (vertices + it * way) + 3.2 * Z, tri)])


@pytest.mark.parametrize("kind", ["clip", "distorted", "orthographic"])
@pytest.mark.parametrize("levels", [(1, 1), (6, 1), (6, 6)])
def test_one_surface_over_another(kind, levels):
    """The black ball moves, and uncovers the white one."""
    (back, of_back), (front, of_front) = ball(levels[1]), ball(levels[0])
    white_ball = back * 1.5 + 6 * Z, of_back
    assert_as_differences(
        kind, lambda it: [white_ball, (front * 0.8 + 3.5 * Z + (1.1 + it) * X, of_front)]
    )


def test_a_hidden_surface_does_not_move_the_edge_in_front_of_it():
    (points, tri), shift = ball(5), torch.zeros(3, requires_grad=True)
    white("distorted", [(points + 4 * Z, tri), (points * 3 + 8 * Z + shift, tri)]).backward()
    assert shift.grad.abs().max() < 1e-6


@pytest.mark.parametrize("kind", ["clip", "pinhole", "distorted", "fisheye", "orthographic"])
@pytest.mark.parametrize("degrees", [0, 25, 45, 110])
@pytest.mark.parametrize("mover", [0, 1])
def test_a_slanted_intersection(kind, degrees, mover):
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    square = torch.tensor([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    slanted = square + (square @ torch.tensor([cos, sin, 0]))[:, None] * 0.5 * Z + 3 * Z
    tri = torch.tensor([[0, 1, 2], [0, 2, 3]]).int()
    assert_as_differences(
        kind,
        lambda it: [
            (slanted + it * (1 - mover) * Z, tri),
            (WALL[0] + (3 + it * mover) * Z, WALL[1]),
        ],
        step=0.05,
    )


@pytest.mark.parametrize("kind", ["clip", "distorted"])
@pytest.mark.parametrize("levels", [(2, 2), (6, 6)])
@pytest.mark.parametrize("motion", ["growth", "depth"])
def test_balls_that_intersect(kind, levels, motion):
    (own, of_own), (other, of_other) = map(ball, levels)
    black = other * 1.6 + 4.6 * Z - 0.4 * X, of_other
    way = own if motion == "growth" else Z
    assert_as_differences(kind, lambda it: [(own + 3.7 * Z + 0.2 * X + it * way, of_own), black])


@pytest.mark.parametrize("distance", [4.6, 7])
def test_fine_balls_whose_faces_share_no_vertex(distance):
    """They intersect, or one is in front."""
    own, tri = ball(6, soup=True)
    black = own * 1.6 + distance * Z - 0.4 * X, tri
    assert_as_differences("clip", lambda it: [(own * (1 + it) + 3.7 * Z + 0.2 * X, tri), black])


def test_points_that_are_all_at_the_eye_draw_nothing():
    rast, _ = dr.rasterize_camera(CPU, torch.zeros(1, 3, 3), WALL[1], camera_of("pinhole"))
    assert not rast.any()


@pytest.mark.parametrize("soup", [False, True])
def test_neighbours_on_one_surface_get_nothing(soup):
    """The grid's edges pass through pixel centres, and each face has a colour of its own."""
    x, y = torch.meshgrid(*[torch.linspace(-1.5, 1.5, 13) + 1 / 16] * 2, indexing="xy")
    pos = torch.stack([x, y, 0.2 * x, torch.ones_like(x)], -1).reshape(-1, 4)
    first = (torch.arange(12)[:, None] * 13 + torch.arange(12)).reshape(-1, 1, 1)
    tri = (first + torch.tensor([[0, 1, 14], [0, 14, 13]])).reshape(-1, 3)
    if soup:
        pos, tri = pos[tri].reshape(-1, 4), torch.arange(tri.numel()).reshape(-1, 3)
    pos, tri = pos[None].requires_grad_(), tri.int()
    rast = dr.rasterize(CPU, pos, tri, (16, 16))[0].detach()
    dr.edge_gradients(rast[..., 3:].sin(), rast, pos, tri).sum().backward()
    assert rast[..., 3].all() and not pos.grad.any()


def test_flat_triangles_at_one_depth():
    corners = torch.tensor([[-0.6, -0.5, 0, 1], [0.5, -0.6, 0, 1], [0.1, 0.7, 0, 1]])
    scale, tri = torch.tensor(1.0, requires_grad=True), torch.tensor([[0, 1, 2], [3, 4, 5]]).int()
    pos = torch.cat([torch.cat([corners[:, :2] * it, corners[:, 2:]], 1) for it in (scale, 9)])[
        None
    ]
    rast, _ = dr.rasterize(CPU, pos, tri, (SIDE, SIDE))
    area = dr.edge_gradients((rast[..., 3:] == 1).float(), rast, pos, tri).sum()
    area.backward()
    assert float(scale.grad) == pytest.approx(2 * float(area.detach()), rel=0.03)


def test_any_thread_count_gives_the_same_bits():
    torch.manual_seed(1)
    (pos, tri), camera, before = scene(4), camera_of("distorted"), torch.get_num_threads()
    weights, results = torch.randn(4, SIDE, SIDE, 4), []
    for threads in 1, 2, 5:
        torch.set_num_threads(threads)
        points = pos[..., [0, 1, 3]].requires_grad_()
        rast, rast_db = dr.rasterize_camera(CPU, points, tri, camera)
        outputs = [dr.edge_gradients(rast, rast, points, tri, camera), rast_db]
        torch.autograd.backward(outputs, [weights, weights])
        results.append(points.grad)
    torch.set_num_threads(before)
    assert results[0].isfinite().all() and all(torch.equal(it, results[0]) for it in results)


def plain_project(kind, camera, points):
    x, y, z = points.unbind(-1)
    if kind == "fisheye":
        angle = torch.atan2(radius := torch.hypot(x, y), z)
        scale = angle * (1 + sum(k * angle ** (2 * i + 2) for i, k in enumerate(FISHEYE))) / radius
        x, y = x * scale, y * scale
    elif kind == "panorama":
        x, y = torch.atan2(x, z), torch.atan2(y, torch.hypot(x, z))
    elif kind != "orthographic":
        x, y = x / z, y / z
    if kind == "distorted":
        (k1, k2, p1, p2), squared = RADIAL, x * x + y * y
        scale = 1 + k1 * squared + k2 * squared**2
        x, y = (
            x * scale + 2 * p1 * x * y + p2 * (squared + 2 * x * x),
            y * scale + 2 * p2 * x * y + p1 * (squared + 2 * y * y),
        )
    return torch.stack([x, y, torch.ones_like(x)], -1) @ torch.tensor(camera.K)[:2].T


def plain_rasterize(kind, camera, points, tri, ids):
    """Newton's method finds the weights of the point that lands on each pixel."""
    covered = ids > 0
    corners = reference.corners(points, ids, tri)[covered]
    pixels = covered.nonzero()[:, [2, 1]].double()
    ours = dr.rasterize_camera(CPU, points.detach().float(), tri, camera)[0]
    uv = ours[covered][:, :2].double().requires_grad_()
    for _ in range(4):
        point = corners[:, 2] + (uv[..., None] * (corners[:, :2] - corners[:, 2:])).sum(1)
        found = plain_project(kind, camera, point)
        rows = [torch.autograd.grad(it.sum(), uv, create_graph=True)[0] for it in found.unbind(-1)]
        slopes, last = torch.linalg.inv(torch.stack(rows, 1)), uv
        uv = uv + (slopes @ (pixels - found)[..., None])[..., 0]
    rast, rast_db = torch.zeros(2, *ids.shape, 4, dtype=torch.float64)
    values = torch.cat([last, point[:, 2:], ids[covered][:, None]], 1)
    return rast.index_put((covered,), values), rast_db.index_put((covered,), slopes.flatten(1))


@pytest.mark.parametrize("kind", KINDS)
def test_rasterize_camera(kind, backend):
    (vertices, tri), camera = ball(0), camera_of(kind, 48)
    # From inside, so that every pixel has a face that it sees squarely.
    points = torch.stack([vertices * 3 + 0.2 * X, vertices * 4 - 0.3 * Y])
    points = points + 6 * Z if kind == "orthographic" else points
    rast = dr.rasterize_camera(dr.Context(backend), points, tri, camera)[0]
    for own, image in zip(points, rast, strict=True):
        still = adjugate.Scene()
        still.add(own, tri)
        frame = adjugate.render(still, camera.replace(camera_from_world=np.eye(4)), backend="cpu")
        assert np.array_equal(frame.ids + 1, image[..., 3]) and (frame.ids >= 0).mean() > 0.9
        assert np.allclose(frame.depth, image[..., 2], atol=1e-3)
    # Where snapping covers a pixel just outside its triangle, the weights are clamped.
    weights = torch.stack([rast[..., 0], rast[..., 1], 1 - rast[..., :2].sum(-1)])
    ids = rast[..., 3] * (weights > 1e-5).all(0)
    inside = (ids > 0)[..., None] * torch.tensor([1.0, 1, 1, 0])
    for output, mask in enumerate([inside, inside[..., :1]]):
        assert_alike(
            lambda it, at=output, mask=mask: dr.rasterize_camera(CPU, it, tri, camera)[at] * mask,
            lambda it, at=output, mask=mask: plain_rasterize(kind, camera, it, tri, ids)[at] * mask,
            points,
        )


@pytest.mark.parametrize("kind", KINDS)
def test_project(kind):
    torch.manual_seed(2)
    camera, points = camera_of(kind), torch.randn(3, 50, 3) * 0.5 + 3 * Z
    if kind == "panorama":
        points = torch.cat([points - 3 * Z, torch.tensor([1e-7, 0.3, -1]).expand(3, 1, 3)], 1)
    assert_alike(
        lambda it: dr.project(camera, it), lambda it: plain_project(kind, camera, it), points
    )
    some = points[0, :3].double().requires_grad_()
    assert torch.autograd.gradcheck(lambda it: dr.project(camera, it), some)


def test_a_point_without_a_pixel_has_no_gradient():
    points = torch.tensor([[0.0, 0, -1], [math.nan, 0, 1], [0, 0, 1]], requires_grad=True)
    pixels = dr.project(camera_of("distorted"), points)
    pixels.sum().backward()
    assert pixels[:2].isnan().all() and not points.grad[:2].any() and points.grad[2, 0] > 0
    assert dr.project(camera_of("pinhole"), points[:0]).shape == (0, 2)


def test_a_table_of_rays():
    columns, rows = np.meshgrid(*[np.linspace(-0.5, 0.5, SIDE)] * 2)
    camera = adjugate.Camera.from_rays(np.stack([columns, rows, 1 + 0 * rows], -1), np.eye(4))
    (vertices, tri), scale = ball(4), torch.tensor(1.0, requires_grad=True)
    points = (vertices * scale + 3 * Z)[None]
    rast, _ = dr.rasterize_camera(CPU, points, tri, camera)
    area = dr.edge_gradients((rast[..., 3:] > 0).float(), rast, points, tri, camera).sum()
    area.backward()
    # The area goes with r² / (9 − r²).
    assert float(scale.grad / area.detach()) == pytest.approx(2 * 9 / 8, rel=0.02)


POINTS, SMALL = (WALL[0] + Z)[None], camera_of("pinhole", 4)
RAST = torch.zeros(1, 4, 4, 4)


@pytest.mark.parametrize(
    ("kind", "message", "call"),
    [
        (TypeError, "camera must be", lambda: dr.rasterize_camera(CPU, POINTS, WALL[1], None)),
        (
            ValueError,
            "points must have",
            lambda: dr.rasterize_camera(CPU, POINTS[0], WALL[1], SMALL),
        ),
        (ValueError, r"tri.0. is", lambda: dr.rasterize_camera(CPU, POINTS, WALL[1] + 1, SMALL)),
        (
            ValueError,
            "at most 16384",
            lambda: dr.rasterize_camera(CPU, POINTS, WALL[1], SMALL.resized(20000, 1)),
        ),
        (ValueError, "points must have", lambda: dr.project(SMALL, POINTS[..., :2])),
        (TypeError, "points must hold", lambda: dr.project(SMALL, POINTS.int())),
        (ValueError, "pos must have", lambda: dr.edge_gradients(RAST, RAST, POINTS, WALL[1])),
        (
            ValueError,
            "color must have",
            lambda: dr.edge_gradients(RAST[0], RAST, POINTS, WALL[1], SMALL),
        ),
        (
            ValueError,
            r"tri.0. is",
            lambda: dr.edge_gradients(RAST, RAST, POINTS, WALL[1] - 1, SMALL),
        ),
        (
            ValueError,
            "rast must have the camera's",
            lambda: dr.edge_gradients(RAST, RAST, POINTS, WALL[1], camera_of("pinhole")),
        ),
    ],
)
def test_an_error_names_its_argument(kind, message, call):
    with pytest.raises(kind, match=message):
        call()
