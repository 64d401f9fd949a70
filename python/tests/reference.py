"""The differentiable operations in plain PyTorch, for autograd to differentiate.

Nothing here comes from the library but which triangle a pixel shows.
"""

import itertools

import torch
import torch.nn.functional as F


def centres(height, width, dtype):
    rows, columns = (torch.arange(n, dtype=dtype) * 2 / n + 1 / n - 1 for n in (height, width))
    return torch.meshgrid(columns, rows, indexing="xy")


def corners(values, ids, tri):
    """(N, H, W, 3, C): the values at each pixel's three vertices."""
    values = values.expand(len(ids), *values.shape[-2:])
    image = torch.arange(len(ids))[:, None, None, None]
    return values[image, tri.long()[(ids.long() - 1).clamp(min=0)]]


def rasterize(pos, tri, ids):
    """Solves for the weights at each pixel's centre."""
    (height, width), covered = ids.shape[1:], (ids > 0)[..., None]
    points = corners(pos, ids, tri)
    matrix = points[..., [0, 1, 3]].mT
    matrix = torch.where(covered[..., None], matrix, torch.eye(3, dtype=pos.dtype))
    inverse, (x, y) = torch.linalg.inv(matrix), centres(height, width, pos.dtype)
    raw = inverse[..., 0] * x[..., None] + inverse[..., 1] * y[..., None] + inverse[..., 2]
    total = torch.where(covered, raw.sum(-1, keepdim=True), 1)
    weights = raw / total
    slopes = inverse[..., :2] * torch.tensor([2 / width, 2 / height], dtype=pos.dtype)
    slopes = (slopes - weights[..., None] * slopes.sum(-2, keepdim=True)) / total[..., None]
    inside = weights.clamp(min=0) / weights.clamp(min=0).sum(-1, keepdim=True)
    depth = ((inside * points[..., 2]).sum(-1) / (inside * points[..., 3]).sum(-1)).detach()
    uv = (weights + (inside - weights).detach())[..., :2]
    rast = torch.cat([uv, depth[..., None].clamp(-1, 1), ids[..., None].to(pos.dtype)], -1)
    return torch.where(covered, rast, 0), torch.where(covered, slopes[..., :2, :].flatten(-2), 0)


def interpolate(attr, rast, tri, rast_db=None, diff_attrs=()):
    a, b, c = corners(attr, rast[..., 3], tri).unbind(-2)
    u, v, covered = rast[..., :1], rast[..., 1:2], rast[..., 3:] > 0
    values = (u * a + v * b + (1 - u - v) * c) * covered
    if rast_db is None:
        return values, values[..., :0]
    p, q = ((it - c)[..., list(diff_attrs), None] for it in (a, b))
    return values, (p * rast_db[..., None, :2] + q * rast_db[..., None, 2:]).flatten(-2) * covered


# Each face's directions of rising s and t, and its axis, from the OpenGL specification's table.
X, Y, Z = torch.eye(3, dtype=torch.float64)
FACES = torch.stack(
    [
        torch.stack(it)
        for it in [(-Z, -Y, X), (Z, -Y, -X), (X, Z, Y), (X, -Z, -Y), (X, -Y, Z), (-X, -Y, -Z)]
    ]
)


def on_cube(direction):
    face = (direction.detach() @ FACES[:, 2].T).argmax(-1)
    along = (FACES[face] @ direction[..., None])[..., 0]
    return face, along[..., :2] / along[..., 2:] / 2 + 0.5


def bordered(cube):
    """Each face with a ring of its neighbours' texels."""
    size = cube.shape[2]
    at = (torch.arange(-1, size + 1, dtype=torch.float64) * 2 + 1) / size - 1
    s, t = torch.meshgrid(at, at, indexing="xy")
    face, uv = on_cube(torch.stack([s, t, torch.ones_like(s)], -1)[None] @ FACES[:, None])
    column, row = (uv * size).floor().long().clamp(0, size - 1).unbind(-1)
    ring = cube[:, face, row, column]
    result = ring.clone()
    for (y, near_y), (x, near_x) in itertools.product([(0, 1), (-1, -2)], repeat=2):
        result[:, :, y, x] = (
            ring[:, :, y, near_x] + ring[:, :, near_y, x] + ring[:, :, near_y, near_x]
        ) / 3
    return result


def read(tex, uv, boundary, is_nearest=False):
    height, width = tex.shape[-3:-1]
    index = [torch.arange(len(uv))[:, None, None] % len(tex)]
    if boundary == "cube":
        face, uv = on_cube(uv)
        tex, index = bordered(tex), [*index, face]
    at = uv * torch.tensor([width, height]) - 0.5
    at = (at + 0.5).floor() if is_nearest else at
    first, share, total = at.floor().long(), at - at.floor(), 0
    for step in itertools.product([0, 1], repeat=2):
        x, y = (first + torch.tensor(step)).unbind(-1)
        weight = torch.where(torch.tensor(step) == 1, share, 1 - share).prod(-1)
        if boundary == "zero":
            weight = weight * ((x >= 0) & (x < width) & (y >= 0) & (y < height))
        if boundary == "cube":
            x, y = x + 1, y + 1
        elif boundary == "wrap":
            x, y = x % width, y % height
        else:
            x, y = x.clamp(0, width - 1), y.clamp(0, height - 1)
        total = total + weight[..., None] * tex[(*index, y, x)]
    return total


def mipmaps(tex, last=99):
    levels = [tex]
    while max(tex.shape[-3:-1]) > 1 and len(levels) <= last:
        window = [min(side, 2) for side in tex.shape[-3:-1]]
        halved = F.avg_pool2d(tex.flatten(0, -4).movedim(-1, 1), window).movedim(1, -1)
        levels.append(tex := halved.reshape(*tex.shape[:-3], *halved.shape[1:]))
    return levels


def texture(levels, uv, uv_da, bias, filter_mode, boundary):
    if "mipmap" not in filter_mode:
        return read(levels[0], uv, boundary, filter_mode == "nearest")
    level = 0 if bias is None else bias
    if uv_da is not None:
        steps = uv_da.unflatten(-1, (-1, 2))
        if boundary == "cube":
            axes = FACES[on_cube(uv)[0]]
            along, change = axes @ uv[..., None], axes @ steps
            depth = along[..., 2:, :]
            steps = (
                (change[..., :2, :] - along[..., :2, :] * change[..., 2:, :] / depth) / depth / 2
            )
        size = torch.tensor(levels[0].shape[-3:-1][::-1])[:, None]
        level = level + torch.linalg.svdvals(steps * size)[..., 0].log2()
    level = level.clamp(0, len(levels) - 1)[..., None]
    level = level.floor() if filter_mode == "linear-mipmap-nearest" else level
    return sum(
        (1 - (level - at).abs()).clamp(min=0) * read(it, uv, boundary)
        for at, it in enumerate(levels)
    )


def antialias(color, rast, pos, tri):
    """Pair by pair. An edge is the plane through its two vertices and the eye."""
    (count, height, width), tri = rast.shape[:3], tri.tolist()
    x, y = centres(height, width, pos.dtype)
    rays, result = torch.stack([x, y, torch.ones_like(x)], -1), color.clone()
    pixels = itertools.product(range(count), range(height), range(width), [(0, 1), (1, 0)])
    ids, depths = rast[..., 3].long().tolist(), rast[..., 2].tolist()
    for n, row, column, (down, right) in pixels:
        pair = [(row + down, column + right), (row, column)]
        if (
            row + down == height
            or column + right == width
            or len({ids[n][i][j] for i, j in pair}) == 1
        ):
            continue
        own, other = sorted(
            pair, key=lambda at: depths[n][at[0]][at[1]] if ids[n][at[0]][at[1]] else 9
        )
        points, triangle = (
            (pos[n] if pos.ndim == 3 else pos)[:, [0, 1, 3]],
            tri[ids[n][own[0]][own[1]] - 1],
        )
        exits = []
        for a, b, c in (triangle[i:] + triangle[:i] for i in range(3)):
            plane = torch.linalg.cross(points[a], points[b])
            plane = plane * (plane @ points[c]).sign()
            if (before := plane @ rays[own]) > (after := plane @ rays[other]):
                exits.append((before / (before - after), plane, {a, b}))
        if not exits:
            continue
        t, plane, edge = min(exits, key=lambda it: it[0].item())
        thirds = [third for it in tri if edge < set(it) for third in set(it) - edge]
        is_steep = abs(plane[0]) / width > abs(plane[1]) / height
        if (
            -1 / 128 <= t <= 1 + 1 / 128
            and is_steep == bool(right)
            and (points[thirds] @ plane >= 0).all()
        ):
            t = t + (t.clamp(0, 1) - t).detach()
            gainer, giver = (other, own) if t > 0.5 else (own, other)
            result[(n, *gainer)] += (t - 0.5).abs() * (color[(n, *giver)] - color[(n, *gainer)])
    return result
