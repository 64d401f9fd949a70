// Through a lens, each sample has a position of its own, in the subpixels of a pinhole face. The
// face's index is in the top byte of x.

const HAS_LENS = true;

// The tile's positions with one more row above and below, two to a texel.
@group(0) @binding(19) var lens_samples: texture_storage_2d<rgba32uint, read>;

fn sample_position(xy: vec2u) -> vec2u {
    let index = index_in_view(xy + vec2u(0u, 1u));
    let pair = textureLoad(lens_samples, texel_xy(index / 2u, 10u));
    return select(pair.xy, pair.zw, index % 2u == 1u);
}

// The step to the next pixel if that is on the same face, else from the one before, else zero.
fn position_step(xy: vec2u, along: vec2u) -> vec2i {
    let own = sample_position(xy);
    let next = sample_position(xy + along);
    let before = sample_position(xy - along);
    let has_next = (xy.x + along.x < dispatch.row_length) & ((next.x ^ own.x) >> 24u == 0u);
    let has_before = (xy.x >= along.x) & ((before.x ^ own.x) >> 24u == 0u);
    return bitcast<vec2i>(select(select(vec2u(), own - before, has_before), next - own, has_next));
}

// The change of the position per pixel to the right, and then downwards.
fn position_steps(xy: vec2u) -> vec4i {
    return vec4i(position_step(xy, vec2u(1u, 0u)), position_step(xy, vec2u(0u, 1u)));
}

// (limit / w)². `terms` holds the quotient at the far plane, the maximum number of depth keys from
// there, a shift and a slope.
fn squared_quotient(terms: vec4u, depth_key: u32) -> u32 {
    let rise = multiply_high(min(~depth_key, terms.y) << terms.z, terms.w);
    let quotient = terms.x + min(rise, 0x80000000u);
    return multiply_high(quotient, quotient);
}

// Near and far as distances along the ray, as `range_limits.rs` explains.
fn is_in_range(position: vec2u, depth_key: u32) -> bool {
    let limits = dispatch.range_limits;
    if varying_uniform(limits.is_active) == 0u {
        return true;
    }
    let ray = vec2u(abs(vec2i(position & vec2u(0x3fffffu)) - 0x200000)) << vec2u(limits.shift);
    let squared = limits.axis_squared + multiply_high(ray.x, ray.x) + multiply_high(ray.y, ray.y);
    return (squared >= squared_quotient(limits.near, depth_key))
        & ((limits.has_far == 0u) | (squared <= squared_quotient(limits.far, depth_key)));
}
