// The mean of a pixel's samples over the background, as sRGB with straight alpha.

@group(0) @binding(14) var<storage, read_write> srgb8: array<u32>;

fn put_srgb8(pixel: u32, mean: vec4f) {
    let over = mean + (1.0 - mean.a) * globals[own_view].background;
    let straight = vec4f(srgb_from_linear(over.rgb / max(over.a, 1e-30)), over.a);
    let code = vec4u(saturate(straight) * 255.0 + 0.5) << vec4u(0u, 8u, 16u, 24u);
    let is_bare = code.a == 0u || mean.a == 0.0;
    srgb8[pixel] = select(code.r | code.g | code.b | code.a, globals[own_view].background_srgb8, is_bare);
}
