// One invocation per pixel: encodes the mean of its samples as sRGB8.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel < dispatch.pixel_count {
        put_srgb8(pixel, sums[pixel] * globals[own_view].sample_weight);
    }
}
