// The shared record of a triangle under 128 pixels across, whose edges keep their subpixels.

const IS_OVER_SUBPIXELS = true;

fn load_triangle(address: u32, depth_shift: u32) -> Triangle {
    let slopes = record(address);
    let values = record(address + 1u);
    let rest = record(address + 2u);
    let a = with_third(bitcast<vec2i>(slopes.xy << vec2u(16u)) >> vec2u(16u));
    let b = with_third(bitcast<vec2i>(slopes.xy) >> vec2u(16u));
    let depth = vec3u(slopes.zw, values.w);
    return Triangle(rest.y, a, b, values.xyz, vec3i(), depth, rest.x, depth_shift, bitcast<vec2f>(rest.zw));
}
