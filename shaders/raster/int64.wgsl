// Signed 64-bit integers as (low, high) words, since portable WGSL has none.

fn add64(p: vec2u, q: vec2u) -> vec2u {
    let low = p.x + q.x;
    return vec2u(low, p.y + q.y + u32(low < p.x));
}

fn negate64(p: vec2u) -> vec2u {
    return add64(~p, vec2u(1u, 0u));
}

// The upper word of a product.
fn multiply_high(p: u32, q: u32) -> u32 {
    let first = (p >> 16u) * (q & 0xffffu) + (((p & 0xffffu) * (q & 0xffffu)) >> 16u);
    let second = (p & 0xffffu) * (q >> 16u) + (first & 0xffffu);
    return (p >> 16u) * (q >> 16u) + (first >> 16u) + (second >> 16u);
}

// Of an unsigned number. `firstLeadingBit` of zero is all ones.
fn bit_length64(p: vec2u) -> u32 {
    return select(firstLeadingBit(p.x) + 1u, firstLeadingBit(p.y) + 33u, p.y != 0u);
}

// The upper word after a shift to the left.
fn top_word64(p: vec2u, shift: u32) -> u32 {
    let by = shift & 31u;
    return select((p.y << by) | ((p.x >> 1u) >> (31u - by)), p.x << by, shift >= 32u);
}

// `factor` is a pixel's coordinate, and under 2^16 unless it is a position through a lens.
fn multiply64(p: vec2u, factor: u32) -> vec2u {
    if HAS_LENS {
        return vec2u(p.x * factor, p.y * factor + multiply_high(p.x, factor));
    }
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
