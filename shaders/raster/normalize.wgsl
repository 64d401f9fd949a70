// After a batch's depth resolve, its blocks run once more, and each pixel's winner stores its
// barycentric weights.

// The records that hold the terms of a triangle's weights.
const TERM_RECORDS = select(2u, 5u, IS_WIDE);

@group(0) @binding(5) var<storage, read_write> pixel_weights: array<StoredWeights>;

// Weights before normalization, and their change per pixel.
struct RawWeights {
    at: vec3f,
    dx: vec3f,
    dy: vec3f,
    is_front: bool,
}

fn float_record(address: u32) -> vec4f {
    return bitcast<vec4f>(record(address));
}

fn unsnapped_weights(triangle: Triangle, edges: Edges, xy: vec2u) -> RawWeights {
    // What the tie rule and the shift took from each edge, and each vertex's snapping factor.
    let remainders = float_record(triangle.extras);
    let factors = float_record(triangle.extras + 1u).xyz;
    let floats = edge_floats(triangle, edges);
    var s = mat3x3f((floats[0] + remainders.xyz) * factors, floats[1] * factors, floats[2] * factors);
    if HAS_LENS {
        let steps = vec4f(position_steps(xy));
        s = mat3x3f(s[0], s[1] * steps.x + s[2] * steps.y, s[1] * steps.z + s[2] * steps.w);
    }
    if IS_WIDE {
        let true_from_snapped = mat3x3f(
            float_record(triangle.extras + 2u).xyz,
            float_record(triangle.extras + 3u).xyz,
            float_record(triangle.extras + 4u).xyz,
        );
        s = true_from_snapped * s;
    }
    return RawWeights(max(s[0], vec3f(0.0)), s[1], s[2], remainders.w > 0.0);
}

// The derivatives follow by the quotient rule.
fn store_barycentrics(pixel: u32, barycentrics: vec3f, s: RawWeights) {
    let scale = 1.0 / (s.at.x + s.at.y + s.at.z);
    let dx = (s.dx.yz - barycentrics.yz * (s.dx.x + s.dx.y + s.dx.z)) * scale;
    let dy = (s.dy.yz - barycentrics.yz * (s.dy.x + s.dy.y + s.dy.z)) * scale;
    pixel_weights[pixel] = store_weights(Weights(barycentrics.yz, dx, dy, s.is_front));
}
