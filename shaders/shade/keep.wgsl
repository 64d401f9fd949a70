// What becomes of a colour, where no pixel has to add several up: it is stored, or encoded.

fn shows(pixel: u32, seen: vec2u) -> bool {
    return seen.x != EMPTY;
}

fn put_color(pixel: u32, seen: vec2u, color: vec4f) {
    if varying_uniform(dispatch.stage) == ENCODED {
        put_code(pixel, vec4f(color.rgb, 1.0));
    } else {
        let last = select(~seen.x, bitcast<u32>(1.0f), dispatch.stage == ONLY);
        shaded[place_of(dispatch.earlier_samples, pixel)] = vec4u(bitcast<vec3u>(color.rgb), last);
    }
}

fn put_nothing(pixel: u32) {
    if varying_uniform(dispatch.stage) == ENCODED {
        codes[pixel] = globals.background_code;
    }
}
