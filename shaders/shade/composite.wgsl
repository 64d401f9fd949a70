// One invocation per pixel: adds as much of a sample's backdrop as shows through its layers.

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel < dispatch.pixel_count && backdrops[pixel].inverted.x != 0u {
        sums[pixel] += (1.0 - backdrops[pixel].opacity) * vec4f(backdrops[pixel].color, 1.0);
    }
}
