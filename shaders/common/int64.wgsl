// Signed 64-bit integers as (low, high) words, since portable WGSL has none.

fn add64(p: vec2u, q: vec2u) -> vec2u {
    let low = p.x + q.x;
    return vec2u(low, p.y + q.y + u32(low < p.x));
}

// `factor` is under 2^16.
fn multiply64(p: vec2u, factor: u32) -> vec2u {
    let low = (p.x & 0xffffu) * factor;
    let middle = (p.x >> 16u) * factor + (low >> 16u);
    return vec2u(p.x * factor, p.y * factor + (middle >> 16u));
}

// `a·x + b·y + c`, with `slopes` holding a and then b.
fn linear64(slopes: vec4u, c: vec2u, xy: vec2u) -> vec2u {
    return add64(add64(multiply64(slopes.xy, xy.x), multiply64(slopes.zw, xy.y)), c);
}

fn float_from64(p: vec2u) -> f32 {
    // With a signed low word, a small negative number has a high word of zero, and nothing cancels.
    return f32(bitcast<i32>(p.y + (p.x >> 31u))) * 4294967296.0 + f32(bitcast<i32>(p.x));
}
