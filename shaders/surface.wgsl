// From a triangle ID and weights to interpolated vertex values.
//
// A scene larger than one binding lies in several pages. A dispatch sees the draws of one page, and
// leaves the other pixels to the other dispatches.

// Where each value lies in a vertex, in words. The position is at 0 and the normal at 3; elsewhere 0
// means that the value is absent.
struct VertexLayout {
    stride: u32,
    color: u32,
    tangent: u32,
    uvs: u32,
    uv_sets: u32,
    attributes: u32,
    attribute_count: u32,
}

struct Placement {
    // From the model to the world's axes at the eye. The last `w` is −1 if that mirrors.
    axes: array<vec4f, 4>,
    normal_axes: array<vec4f, 3>,
}

// An instance, or as much of it as lies in one page.
struct Draw {
    placement: Placement,
    first_id: u32,
    triangle_count: u32,
    first_index: u32,
    first_vertex: u32,
    vertex_layout: VertexLayout,
    material: u32,
    object: u32,
    unused: array<u32, 3>,
}

@group(0) @binding(7) var<storage> draws: array<Draw>;
@group(0) @binding(8) var<storage> geometry: array<u32>;

// A point on a triangle.
struct Point {
    draw: u32,
    material: u32,
    vertex_layout: VertexLayout,
    // The addresses of the three vertices.
    corners: vec3u,
    weights: Weights,
}

// A binary search, of at most 32 steps.
fn find_draw(id: u32) -> u32 {
    var first = 0u;
    for (var count = dispatch.draw_count; count > 1u; count -= count / 2u) {
        let middle = first + count / 2u;
        first = select(first, middle, draws[middle].first_id <= id);
    }
    return select(EMPTY, first, id - draws[first].first_id < draws[first].triangle_count);
}

fn locate(draw: u32, id: u32, weights: Weights) -> Point {
    let vertex_layout = draws[draw].vertex_layout;
    let at = draws[draw].first_index + 3u * (id - draws[draw].first_id);
    let indices = vec3u(geometry[at], geometry[at + 1u], geometry[at + 2u]);
    let corners = draws[draw].first_vertex + indices * vertex_layout.stride;
    return Point(draw, draws[draw].material, vertex_layout, corners, weights);
}

// One value at vertex 0, and its rise to vertices 1 and 2. A constant value then interpolates exactly.
fn read_rises(point: Point, offset: u32) -> vec3f {
    let at = point.corners + offset;
    let values = bitcast<vec3f>(vec3u(geometry[at.x], geometry[at.y], geometry[at.z]));
    return vec3f(values.x, values.yz - values.x);
}

// A value, and its change per pixel along x and y.
fn read_gradient(point: Point, offset: u32) -> vec3f {
    let rises = read_rises(point, offset);
    let weights = point.weights;
    return vec3f(rises.x + dot(rises.yz, weights.at), dot(rises.yz, weights.dx), dot(rises.yz, weights.dy));
}

fn read1(point: Point, offset: u32) -> f32 {
    return read_gradient(point, offset).x;
}

fn read3(point: Point, offset: u32) -> vec3f {
    return vec3f(read1(point, offset), read1(point, offset + 1u), read1(point, offset + 2u));
}

// The columns are the UV and its change along x and y. A set that the mesh lacks is zero.
fn read_uv(point: Point, uv_set: u32) -> mat3x2f {
    if uv_set >= point.vertex_layout.uv_sets {
        return mat3x2f();
    }
    let offset = point.vertex_layout.uvs + 2u * uv_set;
    return transpose(mat2x3f(read_gradient(point, offset), read_gradient(point, offset + 1u)));
}

fn read_attribute(point: Point, index: u32) -> vec3f {
    if index >= point.vertex_layout.attribute_count {
        return vec3f();
    }
    return read_gradient(point, point.vertex_layout.attributes + index);
}

// The unit vector along `v`, or zero. Scaling first keeps the squares in range.
fn direction(v: vec3f) -> vec3f {
    let size = max(max(abs(v.x), abs(v.y)), abs(v.z));
    let scaled = v / max(size, 1e-30);
    return scaled * inverseSqrt(max(dot(scaled, scaled), 1e-12));
}

fn place_vector(point: Point, v: vec3f) -> vec3f {
    let axes = &draws[point.draw].placement.axes;
    return axes[0].xyz * v.x + axes[1].xyz * v.y + axes[2].xyz * v.z;
}

fn read_normal(point: Point) -> vec3f {
    let axes = &draws[point.draw].placement.normal_axes;
    let n = read3(point, 3u);
    return direction(axes[0].xyz * n.x + axes[1].xyz * n.y + axes[2].xyz * n.z);
}
