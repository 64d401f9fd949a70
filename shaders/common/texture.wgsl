// Texture filtering. It is done here, since samplers round differently on every device.
//
// Every level of every texture lies end to end in one array texture, so any number of any size take
// one binding.

const REPEAT = 0u;
const MIRROR = 1u;

struct TextureMap {
    // From the mesh's UVs to the texture's.
    transform: mat3x2f,
    // Zero if the material has no such map.
    size: vec2u,
    wrap: vec2u,
    is_nearest_magnified: u32,
    is_nearest_minified: u32,
    uv_set: u32,
    last_level: u32,
    unused: vec2u,
}

struct Material {
    base_color: vec4f,
    emissive: vec3f,
    cutoff: f32,
    metallic: f32,
    roughness: f32,
    normal_scale: f32,
    occlusion_strength: f32,
    is_unlit: u32,
    unused: array<u32, 3>,
}

// After a material come its five maps: base colour, metallic-roughness, normal, emissive,
// occlusion. After those come 16 addresses for each, of its levels' first texels.
const FIRST_MAP = 4u;
const MAP_TEXELS = 4u;
const FIRST_LEVELS = 24u;

@group(0) @binding(8) var texels: texture_2d_array<f32>;

fn load_material(point: Point) -> Material {
    let p = table_floats(point.material + 1u);
    let q = table_floats(point.material + 2u);
    let is_unlit = table(point.material + 3u).x;
    let factor = table_floats(point.material);
    return Material(factor, p.xyz, p.w, q.x, q.y, q.z, q.w, is_unlit, array<u32, 3>());
}

fn load_map(point: Point, kind: u32) -> TextureMap {
    let at = point.material + FIRST_MAP + kind * MAP_TEXELS;
    let p = table_floats(at);
    let q = table(at + 1u);
    let r = table(at + 2u);
    let s = table(at + 3u);
    let transform = mat3x2f(p.xy, p.zw, bitcast<vec2f>(q.xy));
    return TextureMap(transform, q.zw, r.xy, r.z, r.w, s.x, s.y, s.zw);
}

fn level_address(point: Point, kind: u32, level: u32) -> u32 {
    return table(point.material + FIRST_LEVELS + 4u * kind + level / 4u)[level % 4u];
}

fn fetch(address: u32, is_srgb: bool) -> vec4f {
    // Both sides are powers of two.
    let size = textureDimensions(texels);
    let row = address >> firstLeadingBit(size.x);
    let layer = row >> firstLeadingBit(size.y);
    let texel = textureLoad(texels, vec2u(address, row) & (size - 1u), layer, 0);
    return vec4f(select(texel.rgb, linear_from_srgb(texel.rgb), is_srgb), texel.a);
}

// What a lookup has in common between levels.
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

// MAPS has a bit for each kind of map that the scene uses, so that the others cost nothing.
fn has_map(point: Point, kind: u32) -> bool {
    return ((MAPS >> kind) & 1u) != 0u && load_map(point, kind).size.x != 0u;
}

fn sample_map(point: Point, kind: u32, is_srgb: bool) -> vec4f {
    let map = load_map(point, kind);
    let mesh_uv = read_uv(point, map.uv_set);
    let transform = map.transform;
    let size = map.size;
    let dx = transform * vec3f(mesh_uv[1], 0.0) * vec2f(size);
    let dy = transform * vec3f(mesh_uv[2], 0.0) * vec2f(size);
    let detail = 0.5 * log2(clamp(max(dot(dx, dx), dot(dy, dy)), 1.0, 1e12));
    // The margin keeps rounding from choosing the filter at exactly one texel per pixel.
    let is_magnified = detail < 1.0 / 64.0;
    let is_nearest = select(map.is_nearest_minified, map.is_nearest_magnified, is_magnified) != 0u;

    let unwrapped = transform * vec3f(mesh_uv[0], 1.0);
    let repeats = map.wrap == vec2u(REPEAT);
    let mirrored = abs(unwrapped - 2.0 * floor(0.5 * unwrapped + 0.5));
    let bounded = select(unwrapped, mirrored, map.wrap == vec2u(MIRROR));
    let uv = saturate(select(bounded, unwrapped - floor(unwrapped), repeats));
    let lookup = Lookup(uv, size, repeats, is_nearest, is_srgb);

    let last_level = map.last_level;
    let level = min(detail, f32(last_level));
    let fine = min(u32(level), last_level);
    var value = sample_level(lookup, fine, level_address(point, kind, fine));
    if level > f32(fine) {
        let coarse = sample_level(lookup, fine + 1u, level_address(point, kind, fine + 1u));
        value = mix(value, coarse, level - f32(fine));
    }
    return value;
}

fn read_base_color(point: Point) -> vec4f {
    var base = load_material(point).base_color;
    let offset = point.draw.vertex_layout.color;
    if offset != 0u {
        base *= vec4f(read3(point, offset), read1(point, offset + 3u));
    }
    if has_map(point, 0u) {
        base *= sample_map(point, 0u, true);
    }
    return base;
}
