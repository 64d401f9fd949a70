// The MSAA resolve: fetches the stored colours of a pixel's samples. It sums them all, or makes one
// of them a backdrop. The program defines SAMPLES and INTO.

// INTO_SRGB8 runs over the listed pixels only. The other modes run over all pixels.
const INTO_SRGB8 = 0u;
const INTO_SUMS = 1u;

fn color_of(pixel: u32, source: u32) -> vec4f {
    if source == NOTHING {
        return vec4f();
    }
    return vec4f(shaded[place_of(source, pixel)].rgb, 1.0);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    var own = Sample(invocation_index(at), 0u, true);
    if INTO == INTO_SRGB8 {
        own = listed_sample(own.pixel);
    }
    let pixel = own.pixel;
    if pixel >= dispatch.pixel_count || !own.is_first {
        return;
    }
    let all = sources[pixel];
    if INTO > INTO_SUMS {
        let color = color_of(pixel, source_of(all, dispatch.sample_buffer)).rgb;
        backdrops[pixel] = Backdrop(color, 0.0, ~visibility[place_of(dispatch.sample_buffer, pixel)], vec2u());
        return;
    }
    var sum = vec4f();
    for (var sample = 1u; sample <= SAMPLES; sample++) {
        sum += color_of(pixel, source_of(all, sample));
    }
    if INTO == INTO_SRGB8 {
        put_srgb8(pixel, sum * globals[own_view].sample_weight);
    } else {
        sums[pixel] = sum;
    }
}
