// What becomes of a sample's colour, and the colours that a pixel keeps for its later samples.

const ONLY = 0u;
const BACKDROP = 1u;
const LAYER = 2u;
const CENTRE = 3u;

struct PixelList {
    count: atomic<u32>,
    pixels: array<u32>,
}

@group(0) @binding(3) var<storage> visibility: array<vec2u>;
// For the centres and then for each sample: each pixel's colour, as bits, and its triangle.
@group(0) @binding(20) var<storage, read_write> shaded: array<vec4u>;
// The pixels whose sample shows a triangle that has no colour there yet.
@group(0) @binding(21) var<storage, read_write> unshaded: PixelList;

fn keep_color(pixel: u32, id: u32, color: vec3f) {
    if varying_uniform(dispatch.keeps_colors) != 0u {
        let slot = dispatch.earlier_samples * dispatch.pixel_count + pixel;
        shaded[slot] = vec4u(bitcast<vec3u>(color), id);
    }
}

fn add_sample(pixel: u32, seen: vec2u, color: vec4f) {
    keep_color(pixel, seen.x, color.rgb);
    let stage = varying_uniform(dispatch.stage);
    if stage == ONLY {
        sums[pixel] += vec4f(color.rgb, 1.0);
    } else if stage == BACKDROP {
        backdrops[pixel] = Backdrop(color.rgb, 0.0, ~seen, vec2u());
    } else if stage != CENTRE {
        let opacity = backdrops[pixel].opacity;
        let share = (1.0 - opacity) * color.a;
        sums[pixel] += share * vec4f(color.rgb, 1.0);
        backdrops[pixel].opacity = opacity + share;
    }
}
