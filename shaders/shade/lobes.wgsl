// The lobes beyond metallic-roughness: custom specular, glass, sheen and clear coat. The program
// defines HAS_SHEEN, HAS_CLEARCOAT and `transmitted_light`.

struct Lobes {
    reflectance: vec3f,
    specular: f32,
    sheen_color: vec3f,
    sheen_roughness: f32,
    absorption: vec3f,
    eta: f32,
    transmission: f32,
    thickness: f32,
    clearcoat: f32,
    clearcoat_roughness: f32,
    clearcoat_normal_scale: f32,
    blur: f32,
    unused: vec2u,
}

fn load_lobes(surface: Surface) -> Lobes {
    let at = map_address(surface, OCCLUSION) + MAP_TEXELS;
    let p = table_floats(at);
    let q = table_floats(at + 1u);
    let r = table_floats(at + 2u);
    let s = table_floats(at + 3u);
    let t = table_floats(at + 4u);
    return Lobes(p.xyz, p.w, q.xyz, q.w, r.xyz, r.w, s.x, s.y, s.z, s.w, t.x, t.y, vec2u());
}

// Adds sheen over the light `under`: Estevez and Kulla's distribution, 2017, with Neubelt and
// Pettineo's visibility term, 2013.
fn under_sheen(under: vec3f, color: vec3f, roughness: f32, occlusion: f32, point: ShadingPoint) -> vec3f {
    let nv = view_cosine(point);
    let power = 1.0 / (roughness * roughness);
    // A least-squares fit of the fraction of uniform light that the sheen reflects.
    let edge = 1.0 - nv;
    let share = saturate(
        roughness * (0.18 * roughness + 0.22 * edge) + (1.35 - 1.23 * roughness) * edge * edge * edge,
    );
    var sum = shadowed_sky(point.n, 1.0) * (share * occlusion);
    for (var i = 0u; i < varying_uniform(globals[own_view].light_count); i++) {
        let lamp = lamp_at(i, point.at);
        let across = cross(point.n, halfway(lamp.l, point.v));
        let nl = max(dot(point.n, lamp.l), 0.0);
        let fibres = (2.0 + power) * pow(max(dot(across, across), 1e-6), 0.5 * power);
        sum += lamp.light * (nl * fibres / (8.0 * (nl + nv - nl * nv)));
    }
    return under * saturate(1.0 - greatest(color) * share) + color * sum;
}

fn surface_light(surface: Surface, plain: Brdf, point: ShadingPoint, emissive: vec3f, pixel: u32) -> vec3f {
    let has_lobes = load_material(surface).has_lobes != 0u;
    var brdf = plain;
    var lobes = Lobes();
    if has_lobes {
        lobes = load_lobes(surface);
        brdf.specular = lobes.specular * map_factor(surface, SPECULAR, false).a;
        let tinted = lobes.reflectance * map_factor(surface, SPECULAR_COLOR, true).rgb;
        brdf.reflectance = min(tinted, vec3f(1.0)) * brdf.specular;
        brdf.diffuse_share = 1.0 - lobes.transmission * map_factor(surface, TRANSMISSION, false).r;
    }
    var light = reflected_light(brdf, point);
    if lobes.transmission > 0.0 {
        let mirrored =
            mirrored_share(brdf.reflectance, brdf.specular, brdf.roughness, view_cosine(point));
        let share = (1.0 - brdf.diffuse_share) * (1.0 - brdf.metallic) * (1.0 - greatest(mirrored));
        light += brdf.albedo * share * transmitted_light(surface, lobes, brdf.roughness, point, pixel);
    }
    if HAS_SHEEN && greatest(lobes.sheen_color) > 0.0 {
        let color = lobes.sheen_color * map_factor(surface, SHEEN_COLOR, true).rgb;
        let roughness = lobes.sheen_roughness * map_factor(surface, SHEEN_ROUGHNESS, false).a;
        light = under_sheen(light, color, clamp(roughness, 0.15, 1.0), brdf.occlusion, point);
    }
    light += emissive;
    if HAS_CLEARCOAT && lobes.clearcoat > 0.0 {
        let amount = lobes.clearcoat * map_factor(surface, CLEARCOAT, false).r;
        let roughness = lobes.clearcoat_roughness * map_factor(surface, CLEARCOAT_ROUGHNESS, false).g;
        let coat = plain_brdf(vec3f(), 0.0, roughness, brdf.occlusion);
        let n = shading_normal(surface, CLEARCOAT_NORMAL, lobes.clearcoat_normal_scale);
        let own = ShadingPoint(point.at, n, point.v);
        let mirrored = mirrored_share(coat.reflectance, 1.0, coat.roughness, view_cosine(own));
        light = light * (1.0 - amount * mirrored) + amount * reflected_light(coat, own);
    }
    return light;
}
