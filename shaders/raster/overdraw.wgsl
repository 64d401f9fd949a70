// Counts the triangles at each pixel.

@group(0) @binding(4) var<storage, read_write> overdraw: array<atomic<u32>>;

fn emit(hit: Hit, pixel: u32) {
    atomicAdd(&overdraw[pixel], 1u);
}
