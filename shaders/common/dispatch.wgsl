// What every stage is told about its dispatch, and how an invocation finds its place in it.
// The program defines WORKGROUP_SIZE and TEXTURE_BITS.

const EMPTY = 0xffffffffu;

struct RangeLimits {
    near: vec4u,
    far: vec4u,
    shift: u32,
    axis_squared: u32,
    has_far: u32,
    is_active: u32,
}

struct Dispatch {
    // The pixels that may be drawn: the first column and row, and how many of each.
    region: vec4u,
    // Per-pixel buffers hold one tile: `pixel_count` pixels in whole rows from `first_row`.
    row_length: u32,
    first_row: u32,
    pixel_count: u32,
    // With MSAA, those buffers repeat for each sample. This is the current one; the centres are 0.
    sample_buffer: u32,
    // The shading stage, or the group of values that is resolved.
    stage: u32,
    draw_count: u32,
    // Whether an earlier batch may have written IDs.
    has_ids: u32,
    // The pass's serial number, which it adds to the checksum.
    serial: u32,
    // Whether records are followed by the terms of their weights.
    has_weights: u32,
    // Whether shading writes sRGB8 as soon as it knows a pixel's colour, and stores no sum.
    encodes: u32,
    // A batch stacks several views in one tile. Each has this many pixels, and in the tables of draws
    // this many triangle IDs. Both are 0 outside a batch.
    view_pixels: u32,
    view_ids: u32,
    range_limits: RangeLimits,
    // For each class of block: its list's start, its length, and the texels of a tiny record.
    classes: array<vec4u, 6>,
}

@group(0) @binding(0) var<uniform> dispatch: Dispatch;

struct Invocation {
    @builtin(workgroup_id) workgroup: vec3u,
    @builtin(num_workgroups) workgroups: vec3u,
    @builtin(local_invocation_index) lane: u32,
}

var<private> hidden_zero: u32;
// The view of a batch that the invocation's pixel belongs to.
var<private> own_view: u32;

// Hides from the driver that a value is uniform. Where uniforms alone decide a loop or a large
// branch, lavapipe 22 compiles the program anew for every dispatch, and never frees the copies.
fn varying_uniform(value: u32) -> u32 {
    return value | hidden_zero;
}

// A dispatch folds into y and z where x would exceed the device's limit.
fn invocation_index(at: Invocation) -> u32 {
    hidden_zero = at.workgroups.x >> 31u;
    let row = at.workgroup.z * at.workgroups.y + at.workgroup.y;
    return (row * at.workgroups.x + at.workgroup.x) * WORKGROUP_SIZE + at.lane;
}

fn place_of(sample_buffer: u32, pixel: u32) -> u32 {
    return sample_buffer * dispatch.pixel_count + pixel;
}

fn pixel_xy(pixel: u32) -> vec2u {
    let in_view = pixel - own_view * dispatch.view_pixels;
    return vec2u(in_view % dispatch.row_length, in_view / dispatch.row_length + dispatch.first_row);
}

// A data texture is plain memory, with rows of 2^`bits` texels where the device allows.
fn texel_xy(address: u32, bits: u32) -> vec2u {
    let shift = min(bits, TEXTURE_BITS);
    return vec2u(address & ((1u << shift) - 1u), address >> shift);
}
