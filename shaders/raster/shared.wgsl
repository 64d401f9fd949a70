// The record of a small triangle that serves all samples. Its edges keep their subpixels, and its
// functions are taken modulo 2^32.

struct Triangle {
    block: vec2u,
    origin: vec2u,
    id: u32,
    a: vec3i,
    b: vec3i,
    c: vec3u,
    depth: vec3u,
    depth_base: u32,
    depth_shift: u32,
    // The snapping factors of vertices 1 and 2 over that of vertex 0. The first is negative on a back face.
    factors: vec2f,
}

alias Edges = vec3i;

fn load_triangle(index: u32) -> Triangle {
    let block = load_block(index);
    let address = block.x >> 4u;
    let slopes = record(address);
    let values = record(address + 1u);
    let rest = record(address + 2u);
    // With w = 1 the slopes of all three edges sum to zero.
    let a = bitcast<vec2i>(slopes.xy << vec2u(16u)) >> vec2u(16u);
    let b = bitcast<vec2i>(slopes.xy) >> vec2u(16u);
    return Triangle(
        unpack_xy(block.y), vec2u(), rest.y, vec3i(a, -a.x - a.y), vec3i(b, -b.x - b.y), values.xyz,
        vec3u(slopes.zw, values.w), rest.x, block.x & 15u, bitcast<vec2f>(rest.zw),
    );
}

fn evaluate_edges(triangle: Triangle, at: vec2u) -> vec3i {
    let subpixel = 256u * at + bitcast<vec2u>(dispatch.sample_offset);
    let steps = bitcast<vec3u>(triangle.a) * subpixel.x + bitcast<vec3u>(triangle.b) * subpixel.y;
    return bitcast<vec3i>(triangle.c + steps);
}

fn is_inside(triangle: Triangle, edges: vec3i, at: vec2u) -> bool {
    return (edges.x | edges.y | edges.z) >= 0;
}

// The plane is that of the centres. Its slopes are split, so that no product leaves 32 bits.
fn evaluate_depth(triangle: Triangle, at: vec2u) -> u32 {
    let slopes = bitcast<vec2i>(triangle.depth.xy);
    let sixteenths = dispatch.sample_offset >> vec2u(4u);
    let high = bitcast<vec2u>((slopes >> vec2u(4u)) * sixteenths);
    let low = (slopes & vec2i(15)) * sixteenths;
    let to_sample = high.x + high.y + bitcast<u32>((low.x + low.y + 8) >> 4u);
    let rise = triangle.depth.x * at.x + triangle.depth.y * at.y + triangle.depth.z + to_sample;
    return triangle.depth_base + bitcast<u32>(bitcast<i32>(rise) >> triangle.depth_shift);
}

fn scaled_edges(triangle: Triangle, edges: vec3i) -> RawWeights {
    // The tie rule took 1 from each edge that is not a top or a left one.
    let is_top_left = (2 * triangle.a + vec3i(triangle.b > vec3i())) > vec3i();
    let others = abs(triangle.factors);
    let factors = max(vec3f(1.0, others) / max(1.0, max(others.x, others.y)), vec3f(1e-30));
    return RawWeights(
        vec3f(edges + vec3i(!is_top_left)) * (factors / 256.0),
        vec3f(triangle.a) * factors,
        vec3f(triangle.b) * factors,
        triangle.factors.x > 0.0,
    );
}
