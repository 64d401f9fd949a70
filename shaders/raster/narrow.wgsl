// The record of a triangle in 32 bits. Its functions are taken modulo 2^32, and their true values
// fit near the triangle.

const IS_WIDE = false;

struct Triangle {
    block: vec2u,
    // The origin of its functions: through a lens, the corner of its box on the face.
    origin: vec2u,
    id: u32,
    // The address of what follows the record: the terms of its weights, and then its cutout.
    extras: u32,
    // The slopes of the first two edges. With w = 1 those of all three sum to zero.
    a: vec2i,
    b: vec2i,
    c: vec3i,
    depth: vec3u,
    depth_base: u32,
    depth_shift: u32,
}

fn load_triangle(index: u32) -> Triangle {
    let block = load_block(index);
    let address = block.x >> 4u;
    let a = record(address);
    let b = record(address + 1u);
    let c = record(address + 2u);
    var origin = vec2u();
    var slopes = bitcast<vec4i>(vec4u(a.xy, b.xy));
    if HAS_LENS {
        // Slopes then have 16 bits, and leave room for the origin.
        origin = b.xy;
        slopes = vec4i(slopes.xy << vec2u(16u), slopes.xy) >> vec4u(16u);
    }
    return Triangle(
        enter_block(block.y), origin, b.z, address + 3u, slopes.xy, slopes.zw, bitcast<vec3i>(c.xyz),
        vec3u(a.w, b.w, c.w), a.z, block.x & 15u,
    );
}

fn evaluate_edges(triangle: Triangle, at: vec2u) -> vec3i {
    let steps = bitcast<vec2u>(triangle.a) * at.x + bitcast<vec2u>(triangle.b) * at.y;
    return bitcast<vec3i>(bitcast<vec3u>(triangle.c) + vec3u(steps, 0u - steps.x - steps.y));
}

// Through a lens, a block's sample may lie anywhere, also where the values have wrapped.
fn is_inside(triangle: Triangle, edges: vec3i, at: vec2u) -> bool {
    return ((edges.x | edges.y | edges.z) >= 0) & (!HAS_LENS | ((at.x | at.y) < 0x8000u));
}

fn evaluate_depth(triangle: Triangle, at: vec2u) -> u32 {
    let rise = bitcast<i32>(triangle.depth.x * at.x + triangle.depth.y * at.y + triangle.depth.z);
    return triangle.depth_base + bitcast<u32>(rise >> triangle.depth_shift);
}
