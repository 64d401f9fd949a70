// Barycentric weights at a sample, and how a pixel stores them.

// The weights of vertices 1 and 2, and their change per pixel. Vertex 0 has the rest.
struct Weights {
    at: vec2f,
    dx: vec2f,
    dy: vec2f,
    is_front: bool,
}

// Weights are not negative, so the first one's sign bit is free to mark a back face.
struct StoredWeights {
    at: vec2u,
    dx: vec2f,
    dy: vec2f,
}

fn store_weights(weights: Weights) -> StoredWeights {
    let bits = bitcast<vec2u>(weights.at) & vec2u(0x7fffffffu);
    return StoredWeights(bits | vec2u(u32(!weights.is_front) << 31u, 0u), weights.dx, weights.dy);
}

fn load_weights(stored: StoredWeights) -> Weights {
    let at = bitcast<vec2f>(stored.at & vec2u(0x7fffffffu));
    return Weights(at, stored.dx, stored.dy, stored.at.x >> 31u == 0u);
}

fn all_three(weights: Weights) -> vec3f {
    return vec3f(max(1.0 - weights.at.x - weights.at.y, 0.0), weights.at);
}
