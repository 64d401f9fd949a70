// The share of the sky that reaches a point, from the probes around its pixel.

// The weight of an open sky, which decides only where no probe shows a surface.
const OPEN_WEIGHT = 1e-20;
// Where `shadow_data` has the number of grids, their columns and rows, and the address of the first.
const SKY_HEADER = 34u;
// A probe is its position and sharpness, its normal and weight, and its four shares.
const PROBE_WORDS = 12u;

// The shares of diffuse light, and in w of mirrored light, blended from the four nearest probes of each
// grid. Those on another surface hardly count (Kopf et al., "Joint Bilateral Upsampling", 2007).
fn open_sky(pixel: vec2f, at: vec3f, normal: vec3f) -> vec4f {
    let size = vec2u(shadow_word(SKY_HEADER + 1u), shadow_word(SKY_HEADER + 2u));
    let from_pixel = globals[own_view].probes_from_pixel;
    let xy = clamp(pixel * from_pixel.xy + from_pixel.zw, vec2f(), vec2f(size - 1u));
    let cell = vec2u(xy);
    let first = shadow_word(SKY_HEADER + 3u);
    var total = OPEN_WEIGHT;
    var sum = vec4f(OPEN_WEIGHT);
    for (var index = 0u; index < 4u * shadow_word(SKY_HEADER); index++) {
        let corner = vec2u(index % 2u, index / 2u % 2u);
        let own = min(cell + corner, size - 1u);
        let address = first + PROBE_WORDS * ((index / 4u * size.y + own.y) * size.x + own.x);
        let position = shadow_quad(address);
        let plane = shadow_quad(address + 4u);

        let offset = position.xyz - at;
        let gap = min((abs(dot(offset, plane.xyz)) + abs(dot(offset, normal))) * position.w, 1e3);
        let apart = gap * gap + 1.0;
        let alike = max(dot(plane.xyz, normal), 0.0);
        let near = 1.01 - abs(xy - vec2f(cell + corner));
        let weight = plane.w * near.x * near.y * ((alike * alike) * (alike * alike) + 1e-3) / (apart * apart);
        total += weight;
        sum += shadow_quad(address + 8u) * weight;
    }
    return sum / total;
}
