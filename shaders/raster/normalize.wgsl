// Barycentric normalization: λ = s / (s0 + s1 + s2), which is already perspective-correct.

fn float_record(address: u32) -> vec4f {
    return bitcast<vec4f>(record(address));
}

fn normalize_weights(hit: Hit) -> Weights {
    // What the tie rule and the shift took from each edge, and each vertex's snapping factor.
    let remainders = float_record(hit.terms);
    let factors = float_record(hit.terms + 1u).xyz;
    var s = (hit.edges + remainders.xyz) * factors;
    var dx = hit.edges_dx * factors;
    var dy = hit.edges_dy * factors;
    if FORMAT == WIDE {
        let true_from_snapped = mat3x3f(
            float_record(hit.terms + 2u).xyz,
            float_record(hit.terms + 3u).xyz,
            float_record(hit.terms + 4u).xyz,
        );
        s = max(true_from_snapped * s, vec3f(0.0));
        dx = true_from_snapped * dx;
        dy = true_from_snapped * dy;
    }
    let scale = 1.0 / (s.x + s.y + s.z);
    let at = s.yz * scale;
    // The quotient rule.
    return Weights(
        at,
        (dx.yz - at * (dx.x + dx.y + dx.z)) * scale,
        (dy.yz - at * (dy.x + dy.y + dy.z)) * scale,
        remainders.w > 0.0,
    );
}
