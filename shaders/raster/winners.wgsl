// After a batch's depth resolve, its blocks run once more, and each pixel's winner stores its
// weights.

@group(0) @binding(3) var<storage> visibility: array<vec2u>;
@group(0) @binding(5) var<storage, read_write> pixel_weights: array<StoredWeights>;

fn emit(hit: Hit, pixel: u32) {
    if visibility[pixel].x == hit.id {
        pixel_weights[pixel] = store_weights(normalize_weights(hit));
    }
}
