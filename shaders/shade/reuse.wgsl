// One invocation per pixel: its sample takes the colour that its triangle already has there. If it has
// none, the pixel is listed, so that shading runs on full sets of lanes.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel >= dispatch.pixel_count {
        return;
    }
    let seen = visibility[pixel];
    var earlier = vec4u(0u, 0u, 0u, EMPTY);
    let count = varying_uniform(dispatch.earlier_samples);
    for (var index = 0u; index < count && earlier.w != seen.x; index++) {
        earlier = shaded[index * dispatch.pixel_count + pixel];
    }
    if seen.x == EMPTY {
        keep_color(pixel, EMPTY, vec3f());
    } else if earlier.w == seen.x {
        add_sample(pixel, seen, vec4f(bitcast<vec3f>(earlier.xyz), 1.0));
    } else {
        unshaded.pixels[atomicAdd(&unshaded.count, 1u)] = pixel;
    }
}
