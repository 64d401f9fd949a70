// The depth resolve in one pass. Of equal depths, the lowest ID wins.

@group(0) @binding(3) var<storage, read_write> visibility: array<atomic<u64>>;

fn emit(hit: Hit, pixel: u32) {
    atomicMin(&visibility[pixel], (u64(hit.key) << 32u) | u64(hit.id));
}
