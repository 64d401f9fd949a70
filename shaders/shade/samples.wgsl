// The stages of shading, and the colours that a pixel keeps for its samples.

const ONLY = 0u;
const BACKDROP = 1u;
const LAYER = 2u;
const KEPT = 3u;
// As ONLY, where the pixel is encoded at once and its sum is never stored.
const ENCODED = 4u;

struct PixelList {
    count: atomic<u32>,
    pixels: array<u32>,
}

@group(0) @binding(3) var<storage> visibility: array<vec2u>;
// For each sample in turn: the colour, as bits, and the inverted ID of those pixels that it shades.
// The centres and a single sample have buffers of their own bound here.
@group(0) @binding(20) var<storage, read_write> shaded: array<vec4u>;
// The pixels whose sample shows a triangle that has no colour there yet.
@group(0) @binding(21) var<storage, read_write> unshaded: PixelList;

// Samples count from 1.
fn place_of(sample: u32, pixel: u32) -> u32 {
    return (max(sample, 1u) - 1u) * dispatch.pixel_count + pixel;
}
