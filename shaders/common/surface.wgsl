// From a triangle ID and weights to interpolated vertex values.
//
// A scene larger than one binding lies in several pages. A dispatch sees the draws of one page, and
// leaves the other pixels to the other dispatches.

// Where each value lies in a vertex, in words. The position is at 0 and the normal at 3; elsewhere
// 0 means that the value is absent.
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
    // The columns of the transform from model space to eye-relative world space. The last `w` is −1
    // if the transform mirrors.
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
    // The material's first texel in `tables`, counted from the end of the draws.
    material: u32,
    object: u32,
    // 1 for points or lines without normals, which are not lit.
    lacks_normals: u32,
    // 1 for points or lines with normals, which then decide the facing.
    faces_by_normal: u32,
    unused: u32,
}

const DRAW_TEXELS = 11u;

// The draws in the order of their IDs, and then their materials.
@group(0) @binding(6) var tables: texture_storage_2d<rgba32uint, read>;
// One word to a texel.
@group(0) @binding(7) var geometry: texture_storage_2d<r32uint, read>;

// One sample on a triangle.
struct Surface {
    draw: Draw,
    // The addresses of the material and of the three vertices.
    material: u32,
    corners: vec3u,
    weights: Weights,
}

fn table(address: u32) -> vec4u {
    return textureLoad(tables, texel_xy(address, 10u));
}

fn geometry_word(address: u32) -> u32 {
    return textureLoad(geometry, texel_xy(address, 12u)).x;
}

fn table_floats(address: u32) -> vec4f {
    return bitcast<vec4f>(table(address));
}

fn load_draw(index: u32) -> Draw {
    let at = index * DRAW_TEXELS;
    let axes = array(
        table_floats(at), table_floats(at + 1u), table_floats(at + 2u), table_floats(at + 3u),
    );
    let normal_axes = array(table_floats(at + 4u), table_floats(at + 5u), table_floats(at + 6u));
    let p = table(at + 7u);
    let q = table(at + 8u);
    let r = table(at + 9u);
    let vertex_layout = VertexLayout(q.x, q.y, q.z, q.w, r.x, r.y, r.z);
    let s = table(at + 10u);
    let placement = Placement(axes, normal_axes);
    return Draw(placement, p.x, p.y, p.z, p.w, vertex_layout, r.w, s.x, s.y, s.z, 0u);
}

// A triangle's ID in the table of draws, where the views of a batch follow each other.
fn table_id(id: u32) -> u32 {
    return select(id + own_view * dispatch.view_ids, EMPTY, id == EMPTY);
}

// The draw that holds a triangle ID, or EMPTY. A binary search, of at most 32 steps.
fn find_draw(own_id: u32) -> u32 {
    let id = table_id(own_id);
    var first = 0u;
    for (var count = varying_uniform(dispatch.draw_count); count > 1u; count -= count / 2u) {
        let middle = first + count / 2u;
        first = select(first, middle, load_draw(middle).first_id <= id);
    }
    let found = load_draw(first);
    return select(EMPTY, first, id - found.first_id < found.triangle_count);
}

fn geometry_words(at: vec3u) -> vec3u {
    return vec3u(geometry_word(at.x), geometry_word(at.y), geometry_word(at.z));
}

fn locate(index: u32, id: u32, weights: Weights) -> Surface {
    let draw = load_draw(index);
    let triangle = table_id(id) - draw.first_id;
    let indices = geometry_words(draw.first_index + 3u * triangle + vec3u(0u, 1u, 2u));
    let material = dispatch.draw_count * DRAW_TEXELS + draw.material;
    return Surface(draw, material, draw.first_vertex + indices * draw.vertex_layout.stride, weights);
}

// One value at vertex 0, and its rise to vertices 1 and 2. A constant value then interpolates
// exactly.
fn read_rises(surface: Surface, offset: u32) -> vec3f {
    let values = bitcast<vec3f>(geometry_words(surface.corners + offset));
    return vec3f(values.x, values.yz - values.x);
}

// A value, and its change per pixel along x and y.
fn read_gradient(surface: Surface, offset: u32) -> vec3f {
    let rises = read_rises(surface, offset);
    let weights = surface.weights;
    return vec3f(rises.x, 0.0, 0.0) + rises.yz * mat3x2f(weights.at, weights.dx, weights.dy);
}

fn read_scalar(surface: Surface, offset: u32) -> f32 {
    return read_gradient(surface, offset).x;
}

fn read_vector(surface: Surface, offset: u32) -> vec3f {
    return vec3f(read_scalar(surface, offset), read_scalar(surface, offset + 1u), read_scalar(surface, offset + 2u));
}

// The columns are the UV and its change along x and y. A set that the mesh lacks is zero.
fn read_uv(surface: Surface, uv_set: u32) -> mat3x2f {
    if uv_set >= surface.draw.vertex_layout.uv_sets {
        return mat3x2f();
    }
    let offset = surface.draw.vertex_layout.uvs + 2u * uv_set;
    return transpose(mat2x3f(read_gradient(surface, offset), read_gradient(surface, offset + 1u)));
}

fn read_attribute(surface: Surface, index: u32) -> vec3f {
    if index >= surface.draw.vertex_layout.attribute_count {
        return vec3f();
    }
    return read_gradient(surface, surface.draw.vertex_layout.attributes + index);
}

// The unit vector along `v`, or zero. Scaling first keeps the squares in range.
fn direction(v: vec3f) -> vec3f {
    let size = max(max(abs(v.x), abs(v.y)), abs(v.z));
    let scaled = v / max(size, 1e-30);
    return scaled * inverseSqrt(max(dot(scaled, scaled), 1e-12));
}

fn place_vector(surface: Surface, v: vec3f) -> vec3f {
    let axes = surface.draw.placement.axes;
    return axes[0].xyz * v.x + axes[1].xyz * v.y + axes[2].xyz * v.z;
}

fn read_normal(surface: Surface) -> vec3f {
    let axes = surface.draw.placement.normal_axes;
    let n = read_vector(surface, 3u);
    return direction(axes[0].xyz * n.x + axes[1].xyz * n.y + axes[2].xyz * n.z);
}
