// Texture filtering in the shader, because hardware samplers round differently on every device.
//
// Anisotropic filtering reads a row of probes along the footprint. The outermost probes fade in, so
// that rounding never makes a step in colour. The program defines `refined_uv`.

// The inputs of a bilinear lookup that are the same on every mipmap level.
struct Lookup {
    // Within 0..1.
    uv: vec2f,
    full_size: vec2u,
    repeats: vec2<bool>,
    is_nearest: bool,
    is_srgb: bool,
}

fn sample_level(lookup: Lookup, level: u32, first: u32) -> vec4f {
    let size = max(lookup.full_size >> vec2u(level), vec2u(1u));
    let repeats = lookup.repeats;
    let is_srgb = lookup.is_srgb;
    let centred = lookup.uv * vec2f(size) - 0.5;
    let fraction = centred - floor(centred);
    let blend = select(fraction, step(vec2f(0.5), fraction), lookup.is_nearest);
    let last = vec2i(size) - 1;
    let before = clamp(vec2i(floor(centred)), vec2i(-1), last);
    let low = vec2u(select(before, select(vec2i(0), last, repeats), before < vec2i(0)));
    let high = vec2u(select(before + 1, select(last, vec2i(0), repeats), before == last));
    let rows = first + vec2u(low.y, high.y) * size.x;
    return mix(
        mix(fetch(rows.x + low.x, is_srgb), fetch(rows.x + high.x, is_srgb), blend.x),
        mix(fetch(rows.y + low.x, is_srgb), fetch(rows.y + high.x, is_srgb), blend.x),
        blend.y,
    );
}

// A pixel's footprint in texels.
struct Footprint {
    // The squared width, which chooses the mipmap level.
    width: f32,
    // The step between the probes of anisotropic filtering, and their number on each side of the
    // centre.
    stride: vec2f,
    reach: f32,
}

// `longest` is the squared length of the longer of `dx` and `dy`, from 1 to 1e12.
fn footprint_of(dx: vec2f, dy: vec2f, longest: f32, may_stretch: bool) -> Footprint {
    if !IS_ANISOTROPIC {
        return Footprint(longest, vec2f(), 0.0);
    }
    // The axes of the ellipse, from the eigenvalues of its covariance.
    let squares = dx * dx + dy * dy;
    let lean = vec2f(0.5 * (squares.x - squares.y), dx.x * dx.y + dy.x * dy.y);
    let spread = sqrt(dot(lean, lean));
    let area = dx.x * dy.y - dx.y * dy.x;
    let minor = area * area / max(0.5 * (squares.x + squares.y) + spread, 1.0);
    let axis = select(vec2f(lean.y, spread - lean.x), vec2f(spread + lean.x, lean.y), lean.x >= 0.0);
    // Widen the footprint by up to half, so that a nearly round one takes a single probe. The
    // widening fades out on long ones.
    let roundness = min(1.5 * minor / longest, 1.0);
    let widened = minor * (1.0 + 0.5 * roundness * roundness);
    let width = clamp(max(widened, longest * globals[own_view].min_aspect), 1.0, longest);
    if may_stretch && longest < 1e12 {
        let stride = axis * sqrt(width / max(dot(axis, axis), 1e-12));
        return Footprint(width, stride, clamp(0.5 * sqrt(longest / width) - 0.5, 0.0, 8.0));
    }
    return Footprint(longest, vec2f(), 0.0);
}

fn sample_map(surface: Surface, kind: u32, is_srgb: bool) -> vec4f {
    let map = load_map(surface, kind);
    let mesh_uv = read_uv(surface, map.uv_set);
    let size = map.size;
    let dx = map.transform * vec3f(mesh_uv[1], 0.0) * vec2f(size);
    let dy = map.transform * vec3f(mesh_uv[2], 0.0) * vec2f(size);
    let longest = clamp(max(dot(dx, dx), dot(dy, dy)), 1.0, 1e12);
    // The margin keeps rounding from choosing the filter at exactly one texel per pixel.
    let is_magnified = longest < 1.0219;
    let is_nearest = select(map.is_nearest_minified, map.is_nearest_magnified, is_magnified) != 0u;
    let footprint = footprint_of(dx, dy, longest, map.is_nearest_minified == 0u && map.last_level > 0u);

    let level = min(0.5 * log2(footprint.width), f32(map.last_level));
    let fine = min(u32(level), map.last_level);
    let coarse_share = level - f32(fine);
    let middle = refined_uv(surface, map, map.transform * vec3f(mesh_uv[0], 1.0), exp2(level));
    let repeats = map.wrap == vec2u(REPEAT);
    let last = ceil(footprint.reach);
    var sum = vec4f();
    for (var place = -last; place <= last; place += 1.0) {
        let unwrapped = middle + place * footprint.stride / vec2f(size);
        let mirrored = abs(unwrapped - 2.0 * floor(0.5 * unwrapped + 0.5));
        let bounded = select(unwrapped, mirrored, map.wrap == vec2u(MIRROR));
        let uv = saturate(select(bounded, unwrapped - floor(unwrapped), repeats));
        let lookup = Lookup(uv, size, repeats, is_nearest, is_srgb);
        var value = sample_level(lookup, fine, level_address(surface, kind, fine));
        if coarse_share > 0.0 {
            let coarse = sample_level(lookup, fine + 1u, level_address(surface, kind, fine + 1u));
            value = mix(value, coarse, coarse_share);
        }
        sum += value * saturate(footprint.reach + 1.0 - abs(place));
    }
    return sum / (1.0 + 2.0 * footprint.reach);
}

// A map's texel, or white if the material has no such map.
fn map_factor(surface: Surface, kind: u32, is_srgb: bool) -> vec4f {
    if has_map(surface, kind) {
        return sample_map(surface, kind, is_srgb);
    }
    return vec4f(1.0);
}

fn read_base_color(surface: Surface) -> vec4f {
    var base = load_material(surface).base_color;
    let offset = surface.draw.vertex_layout.color;
    if offset != 0u {
        base *= vec4f(read_vector(surface, offset), read_scalar(surface, offset + 3u));
    }
    return base * map_factor(surface, BASE_COLOR, true);
}
