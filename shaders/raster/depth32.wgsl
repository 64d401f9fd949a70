// The depth resolve without 64-bit atomics: the least depth, and then the least ID at that depth.
// The program defines FINDS_IDS, which is false for the first pass.

// The ID and then the depth key of each pixel, which is a little-endian `u64`.
@group(0) @binding(3) var<storage, read_write> visibility: array<atomic<u32>>;

fn emit(hit: Hit, pixel: u32) {
    if FINDS_IDS {
        if atomicLoad(&visibility[2u * pixel + 1u]) == hit.key {
            atomicMin(&visibility[2u * pixel], hit.id);
        }
        return;
    }
    let before = atomicMin(&visibility[2u * pixel + 1u], hit.key);
    if (hit.key < before) & (dispatch.has_ids != 0u) {
        // An earlier batch's triangle has just been hidden.
        atomicStore(&visibility[2u * pixel], EMPTY);
    }
}
