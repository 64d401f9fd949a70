// One invocation per pixel of a block: the edge tests, z/w and the clip tests.
//
// Setup has folded the sample's offset and the tie rule into each edge, so a pixel is inside when
// no `a·x + b·y + c` is negative. All of it is integer arithmetic, and so the same on every device.
//
// The program defines CLASS, FORMAT, BLOCK, PEEL, `passes_cutoff` and `emit`.

const TINY = 0u;
const NARROW = 1u;
const WIDE = 2u;
const BLOCK_LANES = BLOCK.x * BLOCK.y;

// Records, and after them blocks: (the record's address << 4 | its depth shift, x | y << 16), two to
// a texel.
@group(0) @binding(1) var records: texture_storage_2d<rgba32uint, read>;
// The visibility of the layer in front, as (ID, depth key).
@group(0) @binding(2) var<storage> peeled: array<vec2u>;

// A triangle at a pixel.
struct Hit {
    is_inside: bool,
    xy: vec2u,
    key: u32,
    id: u32,
    // The three edges' values and slopes, and the address of the terms that make weights of them.
    edges: vec3f,
    edges_dx: vec3f,
    edges_dy: vec3f,
    terms: u32,
}

fn record(address: u32) -> vec4u {
    return textureLoad(records, texel_xy(address, 10u));
}

fn signed_bits(word: u32, first: u32, count: u32) -> i32 {
    return bitcast<i32>(word << (32u - first - count)) >> (32u - count);
}

// At most 2×2 pixels. The record is its own block, and its functions start at its block.
fn test_tiny(block: u32, offset: vec2u) -> Hit {
    let address = dispatch.classes[CLASS].x + block * dispatch.tiny_stride;
    let packed = record(address);
    let depth = record(address + 1u);
    let a = vec2i(signed_bits(packed.x, 0u, 11u), signed_bits(packed.y, 0u, 11u));
    let b = vec2i(signed_bits(packed.x, 11u, 11u), signed_bits(packed.y, 11u, 11u));
    let c2 = signed_bits(packed.y, 22u, 10u) * 1024 + i32(packed.x >> 22u);
    let steps = a * i32(offset.x) + b * i32(offset.y);
    // With w = 1 the three edges' slopes sum to zero.
    let edges = vec3i(signed_bits(packed.z, 0u, 16u), signed_bits(packed.z, 16u, 16u), c2)
        + vec3i(steps, -steps.x - steps.y);
    return Hit(
        (edges.x | edges.y | edges.z) >= 0,
        vec2u(packed.w & 0xffffu, packed.w >> 16u) + offset,
        depth.x * offset.x + depth.y * offset.y + depth.z,
        depth.w,
        vec3f(edges), vec3f(vec3i(a, -a.x - a.y)), vec3f(vec3i(b, -b.x - b.y)), address + 2u,
    );
}

// Functions of the pixel's own coordinates modulo 2^32, whose true values fit near the triangle.
fn test_narrow(block: u32, xy: vec2u) -> Hit {
    let address = block >> 4u;
    let a = record(address);
    let b = record(address + 1u);
    let c = record(address + 2u);
    let steps = a.xyz * xy.x + b.xyz * xy.y;
    let values = bitcast<vec4i>(c + vec4u(steps.xy, 0u - steps.x - steps.y, steps.z));
    let dx = bitcast<vec2i>(a.xy);
    let dy = bitcast<vec2i>(b.xy);
    return Hit(
        (values.x | values.y | values.z) >= 0,
        xy,
        a.w + bitcast<u32>(values.w >> (block & 15u)),
        b.w,
        vec3f(values.xyz), vec3f(vec3i(dx, -dx.x - dx.y)), vec3f(vec3i(dy, -dy.x - dy.y)),
        address + 3u,
    );
}

// 64-bit functions, with near, far and the user's planes as further edges.
fn test_wide(block: u32, xy: vec2u) -> Hit {
    let address = block >> 4u;
    let slopes0 = record(address);
    let slopes1 = record(address + 1u);
    let slopes2 = record(address + 2u);
    let depth_slopes = record(address + 3u);
    let c01 = record(address + 4u);
    let c2_and_depth = record(address + 5u);
    // (ID, the number of clip tests, which is at most 10)
    let header = record(address + 6u);
    let edge0 = linear64(slopes0, c01.xy, xy);
    let edge1 = linear64(slopes1, c01.zw, xy);
    let edge2 = linear64(slopes2, c2_and_depth.xy, xy);
    var signs = edge0.y | edge1.y | edge2.y;
    for (var clip = 0u; clip < header.y; clip++) {
        let at = address + 7u + 2u * clip;
        signs |= linear64(record(at), record(at + 1u).xy, xy).y;
    }
    // The depth has 16 fraction bits. Rounding may take it just past either end.
    let depth = linear64(depth_slopes, c2_and_depth.zw, xy);
    let beyond = bitcast<i32>(depth.y) >> 16u;
    let whole = (depth.y << 16u) | (depth.x >> 16u);
    let key = select(select(whole, EMPTY, beyond > 0), 0u, beyond < 0);
    return Hit(
        bitcast<i32>(signs) >= 0,
        xy,
        key,
        header.x,
        vec3f(float_from64(edge0), float_from64(edge1), float_from64(edge2)),
        vec3f(float_from64(slopes0.xy), float_from64(slopes1.xy), float_from64(slopes2.xy)),
        vec3f(float_from64(slopes0.zw), float_from64(slopes1.zw), float_from64(slopes2.zw)),
        address + 7u + 2u * header.y,
    );
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let index = invocation_index(at) / BLOCK_LANES;
    let range = dispatch.classes[CLASS];
    let block_index = min(index, range.y - 1u);
    let offset = vec2u(at.lane % BLOCK.x, at.lane / BLOCK.x % BLOCK.y);

    var hit: Hit;
    if FORMAT == TINY {
        hit = test_tiny(block_index, offset);
    } else {
        let pair = record((range.x + block_index) / 2u);
        let block = select(pair.xy, pair.zw, (range.x + block_index) % 2u == 1u);
        let xy = vec2u(block.y & 0xffffu, block.y >> 16u) + offset;
        if FORMAT == NARROW {
            hit = test_narrow(block.x, xy);
        } else {
            hit = test_wide(block.x, xy);
        }
    }

    let is_in_region = all(hit.xy - dispatch.region.xy < dispatch.region.zw);
    if hit.is_inside & is_in_region & (index == block_index) {
        let pixel = (hit.xy.y - dispatch.first_row) * dispatch.row_length + hit.xy.x;
        var is_behind = true;
        if PEEL {
            let front = peeled[pixel];
            is_behind = (hit.key > front.y) | ((hit.key == front.y) & (hit.id > front.x));
        }
        if is_behind && passes_cutoff(hit) {
            emit(hit, pixel);
        }
    }
}
