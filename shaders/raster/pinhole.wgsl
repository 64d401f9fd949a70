// Without a lens, functions are taken at the pixel itself.

const HAS_LENS = false;

fn sample_position(xy: vec2u) -> vec2u {
    return xy;
}

fn position_steps(xy: vec2u) -> vec4i {
    return vec4i(1, 0, 0, 1);
}

fn is_in_range(position: vec2u, depth_key: u32) -> bool {
    return true;
}
