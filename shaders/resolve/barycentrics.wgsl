// One invocation per pixel: the barycentric output.

@group(0) @binding(3) var<storage> visibility: array<vec2u>;
@group(0) @binding(5) var<storage> pixel_weights: array<StoredWeights>;
@group(0) @binding(15) var<storage, read_write> resolved: array<vec4f>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel < dispatch.pixel_count && visibility[pixel].x != EMPTY {
        resolved[pixel] = vec4f(all_three(load_weights(pixel_weights[pixel])), 0.0);
    }
}
