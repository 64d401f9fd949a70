// Ambient light from the prefiltered octahedral maps of `prefilter.rs`.

const LAST_LEVEL = 6u;

// A header texel per level (its first texel, and its cells along a side), then the levels' texels
// as floats. With HAS_SUN, as many levels of the environment without its sun follow.
// An array layer has 16 rows.
@group(0) @binding(22) var environment: texture_storage_2d_array<rgba32uint, read>;

fn environment_texel(address: u32) -> vec3f {
    let at = texel_xy(address, 10u);
    return bitcast<vec3f>(textureLoad(environment, vec2u(at.x, at.y & 15u), at.y >> 4u).rgb);
}

// A direction's coordinates in the octahedral maps, from 0 to 1.
fn octahedral(way: vec3f) -> vec2f {
    let axes = globals[own_view].environment_axes;
    let own = axes[0].xyz * way.x + axes[1].xyz * way.y + axes[2].xyz * way.z;
    let surface = own / max(abs(own.x) + abs(own.y) + abs(own.z), 1e-30);
    let fold = select(vec2f(-1.0), vec2f(1.0), surface.xz < vec2f()) * min(surface.y, 0.0);
    return saturate(0.5 + 0.5 * (surface.xz + fold));
}

fn environment_level(level: u32, place: vec2f) -> vec3f {
    let header = textureLoad(environment, vec2u(level, 0u), 0u);
    let side = header.y;
    let cell = min(vec2u(place * f32(side)), vec2u(side - 1u));
    let blend = place * f32(side) - vec2f(cell);
    let top = header.x + cell.y * (side + 1u) + cell.x;
    let bottom = top + side + 1u;
    return mix(
        mix(environment_texel(top), environment_texel(top + 1u), blend.x),
        mix(environment_texel(bottom), environment_texel(bottom + 1u), blend.x),
        blend.y,
    );
}

fn blurred(first_level: u32, place: vec2f, roughness: f32) -> vec3f {
    let level = f32(LAST_LEVEL) * roughness * (2.0 - roughness);
    let fine = min(u32(level), LAST_LEVEL - 1u);
    let own = first_level + fine;
    return mix(environment_level(own, place), environment_level(own + 1u, place), level - f32(fine));
}

fn light_from(way: vec3f, roughness: f32) -> vec3f {
    return blurred(0u, octahedral(way), roughness);
}

// The part of `all`, the light from `way`, which reaches the sample.
fn in_shadow(all: vec3f, way: vec3f, roughness: f32) -> vec3f {
    if !HAS_SUN {
        return all * in_lobe(roughness);
    }
    let rest = blurred(LAST_LEVEL + 1u, octahedral(way), roughness);
    return rest * in_lobe(roughness) + (all - rest) * sun_share();
}

fn shadowed_sky(way: vec3f, roughness: f32) -> vec3f {
    return in_shadow(light_from(way, roughness), way, roughness);
}

fn ambient_light(brdf: Brdf, point: ShadingPoint, diffuse: vec3f) -> vec3f {
    let nv = view_cosine(point);
    let dielectric = mirrored_share(brdf.reflectance, brdf.specular, brdf.roughness, nv);
    let metal = mirrored_share(brdf.albedo, 1.0, brdf.roughness, nv);
    // A rough lobe leans towards the normal.
    let way = mix(2.0 * nv * point.n - point.v, point.n, brdf.roughness * brdf.roughness);
    let ambient = in_shadow(environment_level(LAST_LEVEL, octahedral(point.n)), point.n, 1.0);
    return mix(dielectric, metal, brdf.metallic) * shadowed_sky(way, brdf.roughness)
        + diffuse * (1.0 - greatest(dielectric)) * ambient;
}
