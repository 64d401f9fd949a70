// What a material has beyond metallic-roughness: its own specular, glass, sheen and a clear coat.
// The program defines HAS_SHEEN, HAS_CLEARCOAT and `transmitted_light`.

struct Layers {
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

fn load_layers(point: Point) -> Layers {
    let at = map_address(point, OCCLUSION) + MAP_TEXELS;
    let p = table_floats(at);
    let q = table_floats(at + 1u);
    let r = table_floats(at + 2u);
    let s = table_floats(at + 3u);
    let t = table_floats(at + 4u);
    return Layers(p.xyz, p.w, q.xyz, q.w, r.xyz, r.w, s.x, s.y, s.z, s.w, t.x, t.y, vec2u());
}

// Estevez and Kulla's fibres, 2017, with Neubelt and Pettineo's visibility term, 2013.
fn under_sheen(under: vec3f, color: vec3f, roughness: f32, occlusion: f32, site: Site) -> vec3f {
    let nv = view_cosine(site);
    let power = 1.0 / (roughness * roughness);
    // A least-squares fit of the share of an even light that they reflect.
    let edge = 1.0 - nv;
    let share = saturate(
        roughness * (0.18 * roughness + 0.22 * edge) + (1.35 - 1.23 * roughness) * edge * edge * edge,
    );
    var sum = light_from(site.n, 1.0) * (share * occlusion);
    for (var i = 0u; i < varying_uniform(globals.light_count); i++) {
        let lamp = lamp_at(i, site.at);
        let across = cross(site.n, halfway(lamp.l, site.v));
        let nl = max(dot(site.n, lamp.l), 0.0);
        let fibres = (2.0 + power) * pow(max(dot(across, across), 1e-6), 0.5 * power);
        sum += lamp.light * (nl * fibres / (8.0 * (nl + nv - nl * nv)));
    }
    return under * saturate(1.0 - greatest(color) * share) + color * sum;
}

fn surface_light(point: Point, plain: Finish, site: Site, emissive: vec3f, pixel: u32) -> vec3f {
    let is_layered = load_material(point).is_layered != 0u;
    var finish = plain;
    var layers = Layers();
    if is_layered {
        layers = load_layers(point);
        finish.specular = layers.specular * map_factor(point, SPECULAR, false).a;
        let tinted = layers.reflectance * map_factor(point, SPECULAR_COLOR, true).rgb;
        finish.reflectance = min(tinted, vec3f(1.0)) * finish.specular;
        finish.diffuse_share = 1.0 - layers.transmission * map_factor(point, TRANSMISSION, false).r;
    }
    var light = reflected_light(finish, site);
    if layers.transmission > 0.0 {
        let mirrored =
            mirrored_share(finish.reflectance, finish.specular, finish.roughness, view_cosine(site));
        let share = (1.0 - finish.diffuse_share) * (1.0 - finish.metallic) * (1.0 - greatest(mirrored));
        light += finish.albedo * share * transmitted_light(point, layers, finish.roughness, site, pixel);
    }
    if HAS_SHEEN && greatest(layers.sheen_color) > 0.0 {
        let color = layers.sheen_color * map_factor(point, SHEEN_COLOR, true).rgb;
        let roughness = layers.sheen_roughness * map_factor(point, SHEEN_ROUGHNESS, false).a;
        light = under_sheen(light, color, clamp(roughness, 0.15, 1.0), finish.occlusion, site);
    }
    light += emissive;
    if HAS_CLEARCOAT && layers.clearcoat > 0.0 {
        let amount = layers.clearcoat * map_factor(point, CLEARCOAT, false).r;
        let roughness = layers.clearcoat_roughness * map_factor(point, CLEARCOAT_ROUGHNESS, false).g;
        let coat = plain_finish(vec3f(), 0.0, roughness, finish.occlusion);
        let n = shading_normal(point, CLEARCOAT_NORMAL, layers.clearcoat_normal_scale);
        let own = Site(site.at, n, site.v);
        let mirrored = mirrored_share(coat.reflectance, 1.0, coat.roughness, view_cosine(own));
        light = light * (1.0 - amount * mirrored) + amount * reflected_light(coat, own);
    }
    return light;
}
