// The record of any triangle, in 64 bits, with near, far and the user's planes as further edges.

const IS_WIDE = true;
const DEPTH_FRACTION = select(16u, 24u, HAS_LENS);

struct Triangle {
    block: vec2u,
    // The origin of its functions: through a lens, the corner of its box on the face.
    origin: vec2u,
    id: u32,
    // The address of what follows the record: the terms of its weights, and then its cutout.
    extras: u32,
    // (a, b) of the three edges and of the depth, and then their c, two to a `vec4u`.
    slopes: array<vec4u, 4>,
    constants: array<vec4u, 2>,
    // The address of its clip tests, of which there are at most 10.
    clip_tests: u32,
    clip_count: u32,
}

alias Edges = array<vec2u, 3>;

fn load_triangle(index: u32) -> Triangle {
    let block = load_block(index);
    let at = block.x >> 4u;
    let header = record(at + 6u);
    return Triangle(
        enter_block(block.y), select(vec2u(), header.zw, HAS_LENS), header.x, at + 7u + 2u * header.y,
        array(record(at), record(at + 1u), record(at + 2u), record(at + 3u)),
        array(record(at + 4u), record(at + 5u)),
        at + 7u, header.y,
    );
}

fn evaluate_edges(triangle: Triangle, at: vec2u) -> Edges {
    return Edges(
        linear64(triangle.slopes[0], triangle.constants[0].xy, at),
        linear64(triangle.slopes[1], triangle.constants[0].zw, at),
        linear64(triangle.slopes[2], triangle.constants[1].xy, at),
    );
}

// Through a lens, a block's sample may lie on another face.
fn is_inside(triangle: Triangle, edges: Edges, at: vec2u) -> bool {
    var signs = edges[0].y | edges[1].y | edges[2].y;
    for (var clip = 0u; clip < triangle.clip_count; clip++) {
        let address = triangle.clip_tests + 2u * clip;
        signs |= linear64(record(address), record(address + 1u).xy, at).y;
    }
    return (bitcast<i32>(signs) >= 0) & (!HAS_LENS | ((at.x | at.y) < 0x400000u));
}

// Clamped, since rounding may take the depth just past the near or the far plane.
fn evaluate_depth(triangle: Triangle, at: vec2u) -> u32 {
    let depth = linear64(triangle.slopes[3], triangle.constants[1].zw, at);
    let beyond = bitcast<i32>(depth.y) >> DEPTH_FRACTION;
    let whole = (depth.y << (32u - DEPTH_FRACTION)) | (depth.x >> DEPTH_FRACTION);
    return select(select(whole, EMPTY, beyond > 0), 0u, beyond < 0);
}

// The columns are the three values, and their slopes along x and y.
fn edge_floats(triangle: Triangle, edges: Edges) -> mat3x3f {
    let slopes = triangle.slopes;
    return mat3x3f(
        vec3f(float_from64(edges[0]), float_from64(edges[1]), float_from64(edges[2])),
        vec3f(float_from64(slopes[0].xy), float_from64(slopes[1].xy), float_from64(slopes[2].xy)),
        vec3f(float_from64(slopes[0].zw), float_from64(slopes[1].zw), float_from64(slopes[2].zw)),
    );
}
