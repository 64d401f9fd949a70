// One invocation per pixel: its sample takes the colour that its triangle already has there. If it has
// none, the pixel is listed, so that shading runs on full sets of lanes.

// The size of the dispatch that shades them.
@group(0) @binding(25) var<storage, read_write> workgroups: array<atomic<u32>, 3>;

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
        let slot = atomicAdd(&unshaded.count, 1u);
        unshaded.pixels[slot] = pixel;
        if slot % WORKGROUP_SIZE == 0u {
            atomicAdd(&workgroups[0], 1u);
        }
        if slot == 0u {
            atomicStore(&workgroups[1], 1u);
            atomicStore(&workgroups[2], 1u);
        }
    }
}
