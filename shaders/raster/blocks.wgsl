// How an invocation finds its block and its pixel, and what every pass shares.
// The program defines CLASS, BLOCK, PASS and PEEL.

// The passes.
const DEPTH = 0u;
const IDS = 1u;
const OVERDRAW = 2u;
const WEIGHTS = 3u;

// Records, and after them the lists of blocks.
@group(0) @binding(1) var records: texture_storage_2d<rgba32uint, read>;
// The visibility of the layer in front, as (ID, depth key).
@group(0) @binding(2) var<storage> peeled: array<vec2u>;
@group(0) @binding(4) var<storage, read_write> overdraw: array<atomic<u32>>;

fn record(address: u32) -> vec4u {
    return textureLoad(records, texel_xy(address, 10u));
}

fn wanted_block(invocation: Invocation) -> u32 {
    return invocation_index(invocation) / (BLOCK.x * BLOCK.y);
}

// The lanes past the last block repeat it, and draw nothing.
fn block_index(invocation: Invocation) -> u32 {
    return min(wanted_block(invocation), dispatch.classes[CLASS].y - 1u);
}

fn place_in_block(invocation: Invocation) -> vec2u {
    return vec2u(invocation.lane % BLOCK.x, invocation.lane / BLOCK.x % BLOCK.y);
}

// A listed block is (its record's address << 4 | its depth shift, x | y << 16), two to a texel.
fn load_block(index: u32) -> vec2u {
    let place = dispatch.classes[CLASS].x + index;
    let pair = record(place / 2u);
    return select(pair.xy, pair.zw, place % 2u == 1u);
}

// A block's first pixel. In a batch the word's top six bits are the block's view, which becomes the
// invocation's own.
fn enter_block(word: u32) -> vec2u {
    let view_bits = word & select(0u, 0xfc000000u, dispatch.view_pixels != 0u);
    own_view = view_bits >> 26u;
    return vec2u(word & 0xffffu, (word ^ view_bits) >> 16u);
}

fn is_drawn(invocation: Invocation, xy: vec2u) -> bool {
    let is_in_region = all(xy - dispatch.region.xy < dispatch.region.zw);
    return is_in_region & (wanted_block(invocation) < dispatch.classes[CLASS].y);
}

fn index_in_view(xy: vec2u) -> u32 {
    return (xy.y - dispatch.first_row) * dispatch.row_length + xy.x;
}

fn pixel_index(xy: vec2u) -> u32 {
    return own_view * dispatch.view_pixels + index_in_view(xy);
}

fn is_behind_peeled(pixel: u32, depth_key: u32, id: u32) -> bool {
    if !PEEL {
        return true;
    }
    let front = peeled[pixel];
    return (depth_key > front.y) | ((depth_key == front.y) & (id > front.x));
}
