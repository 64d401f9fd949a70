// Output for opaque frames: write sRGB8 at once if one colour covers the pixel, or else store it
// for the MSAA resolve.

fn shows(pixel: u32, seen: vec2u) -> bool {
    return seen.x != EMPTY;
}

fn put_color(pixel: u32, place: u32, seen: vec2u, color: vec4f) {
    let stage = varying_uniform(dispatch.stage);
    var is_whole = dispatch.encodes != 0u && stage != LISTED;
    if stage == CENTRES {
        is_whole &= sources[pixel] == 0u;
    }
    if is_whole {
        put_srgb8(pixel, vec4f(color.rgb, 1.0));
    } else {
        shaded[place] = vec4f(color.rgb, 1.0);
    }
}

// Writes the background. If the pixel's other samples show something, it is listed and encoded
// again.
fn put_nothing(pixel: u32) {
    if varying_uniform(dispatch.encodes) != 0u {
        srgb8[pixel] = globals[own_view].background_srgb8;
    }
}
