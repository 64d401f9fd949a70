// One invocation per pixel: its sample finds the colour that its triangle already has there. If it has
// none, the pixel is listed, so that shading runs on full sets of lanes.

// The size of the dispatch that shades them.
@group(0) @binding(25) var<storage, read_write> workgroups: array<atomic<u32>, 3>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel >= dispatch.pixel_count {
        return;
    }
    let inverted_id = ~visibility[pixel].x;
    let sample = varying_uniform(dispatch.earlier_samples);
    let earlier = select(0u, sources[pixel], sample > 1u);
    var source = select(sample, CENTRE, centres[pixel].w == inverted_id);
    source = select(source, NOTHING, inverted_id == 0u);
    for (var other = 1u; other < source && source == sample; other++) {
        if source_of(earlier, other) == other && shaded[place_of(other, pixel)].w == inverted_id {
            source = other;
        }
    }
    sources[pixel] = earlier | (source << (4u * sample - 4u));
    if source == sample {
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
