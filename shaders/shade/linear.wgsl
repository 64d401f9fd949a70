// One invocation per pixel: turns the sum of its samples into their mean over the background, linear
// and with straight alpha.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel < dispatch.pixel_count {
        let mean = sums[pixel] * globals[own_view].sample_weight;
        let over = mean + (1.0 - mean.a) * globals[own_view].background;
        sums[pixel] = vec4f(over.rgb / max(over.a, 1e-30), over.a);
    }
}
