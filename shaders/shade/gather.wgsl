// One invocation per pixel: fetches its samples' colours from where they are kept. It adds up all of
// them, or makes the latest a backdrop. The program defines IS_BACKDROP.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel >= dispatch.pixel_count {
        return;
    }
    let all = sources[pixel];
    let centre = centres[pixel].xyz;
    let last = varying_uniform(dispatch.earlier_samples);
    var sum = vec4f();
    for (var sample = select(1u, last, IS_BACKDROP); sample <= last; sample++) {
        let source = source_of(all, sample);
        var bits = centre;
        if source != CENTRE && source != NOTHING {
            bits = shaded[place_of(source, pixel)].xyz;
        }
        sum += select(vec4f(bitcast<vec3f>(bits), 1.0), vec4f(), source == NOTHING);
    }
    if IS_BACKDROP {
        backdrops[pixel] = Backdrop(sum.rgb, 0.0, ~visibility[pixel], vec2u());
    } else if varying_uniform(dispatch.stage) == ENCODED {
        put_code(pixel, sum);
    } else {
        sums[pixel] = sum;
    }
}
