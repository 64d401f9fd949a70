// The record of a triangle of at most 2×2 pixels. It needs no list of blocks, and the origin of its
// functions is its first pixel.

const IS_WIDE = false;

struct Triangle {
    block: vec2u,
    origin: vec2u,
    id: u32,
    // The address of what follows the record: the terms of its weights, and then its cutout.
    extras: u32,
    // The slopes of the first two edges. With w = 1 those of all three sum to zero.
    a: vec2i,
    b: vec2i,
    c: vec3i,
    depth: vec3u,
}

fn signed_bits(word: u32, first: u32, count: u32) -> i32 {
    return bitcast<i32>(word << (32u - first - count)) >> (32u - count);
}

fn tiny_address(index: u32) -> u32 {
    return dispatch.classes[CLASS].x + index * dispatch.classes[CLASS].z;
}

// `words` has the edges, and `depth` the depth's slopes, its key and the ID.
fn unpack_tiny(words: vec3u, xy: u32, depth: vec4u, extras: u32) -> Triangle {
    let a = vec2i(signed_bits(words.x, 0u, 11u), signed_bits(words.y, 0u, 11u));
    let b = vec2i(signed_bits(words.x, 11u, 11u), signed_bits(words.y, 11u, 11u));
    let c2 = signed_bits(words.y, 22u, 10u) * 1024 + i32(words.x >> 22u);
    let c = vec3i(signed_bits(words.z, 0u, 16u), signed_bits(words.z, 16u, 16u), c2);
    let corner = enter_block(xy);
    return Triangle(corner, corner, depth.w, extras, a, b, c, depth.xyz);
}

fn evaluate_edges(triangle: Triangle, at: vec2u) -> vec3i {
    let steps = triangle.a * i32(at.x) + triangle.b * i32(at.y);
    return triangle.c + vec3i(steps, -steps.x - steps.y);
}

fn is_inside(triangle: Triangle, edges: vec3i, at: vec2u) -> bool {
    return (edges.x | edges.y | edges.z) >= 0;
}

fn evaluate_depth(triangle: Triangle, at: vec2u) -> u32 {
    return triangle.depth.x * at.x + triangle.depth.y * at.y + triangle.depth.z;
}
