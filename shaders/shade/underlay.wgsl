// One invocation per pixel: adds what shows behind the scene to the sum of its samples.

// Linear and premultiplied. The host makes it.
@group(0) @binding(28) var<storage> underlay: array<vec4f>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel < dispatch.pixel_count {
        sums[pixel] += underlay[pixel] * (round(1.0 / globals[own_view].sample_weight) - sums[pixel].a);
    }
}
