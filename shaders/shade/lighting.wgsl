// glTF's metallic-roughness model: GGX (Walter et al., 2007) with Hammon's approximation of the
// height-correlated Smith term and Schlick's Fresnel term.
// The program defines HAS_SPOTS, `ambient_light`, `lamp_share` and `light_from`.

struct Brdf {
    albedo: vec3f,
    metallic: f32,
    roughness: f32,
    occlusion: f32,
    // A dielectric's reflectance at normal incidence (F0), and then at grazing angles (F90).
    reflectance: vec3f,
    specular: f32,
    // The weight of the diffuse term: one minus the transmission.
    diffuse_share: f32,
}

// A sample's position relative to the eye, unit normal and unit view vector.
struct ShadingPoint {
    at: vec3f,
    n: vec3f,
    v: vec3f,
}

// The unit vector to a lamp, and the lamp's light on a surface that faces it.
struct Lamp {
    l: vec3f,
    light: vec3f,
}

fn plain_brdf(albedo: vec3f, metallic: f32, roughness: f32, occlusion: f32) -> Brdf {
    return Brdf(albedo, saturate(metallic), saturate(roughness), occlusion, vec3f(0.04), 1.0, 1.0);
}

fn fifth_power(x: f32) -> f32 {
    return (x * x) * (x * x) * x;
}

fn greatest(color: vec3f) -> f32 {
    return max(max(color.r, color.g), color.b);
}

fn view_cosine(point: ShadingPoint) -> f32 {
    return clamp(dot(point.n, point.v), 1e-3, 1.0);
}

// The fraction of uniform light that the specular lobe reflects. Karis's fit gives single
// scattering ("Physically Based Shading on Mobile", 2014). Multiple scattering is added, so that a
// white metal loses no energy.
fn mirrored_share(f0: vec3f, f90: f32, roughness: f32, nv: f32) -> vec3f {
    let gloss = 1.0 - roughness;
    let fall = fifth_power(1.0 - 0.7 * nv);
    let edge = 1.04 * (min(gloss * gloss, fall * fall) * gloss + 0.0425 - 0.0275 * roughness);
    let first = f0 * (1.04 - 0.572 * roughness - edge) + f90 * (edge + 0.022 * roughness - 0.04);
    return first * (1.0 + f0 * (1.0 / (1.0 - 0.55 * roughness) - 1.0));
}

fn lamp_at(index: u32, at: vec3f) -> Lamp {
    let light = globals[own_view].lights[index];
    let to_light = light.vector.xyz - at * light.vector.w;
    let distance_squared = max(dot(to_light, to_light), 1e-30);
    let l = to_light * inverseSqrt(distance_squared);
    var share = 1.0 / distance_squared;
    if HAS_SPOTS {
        let within = saturate(light.cone.w - dot(light.cone.xyz, l));
        let gone = min(distance_squared * light.color.w, 1.0);
        share *= within * within * (1.0 - gone * gone);
    }
    return Lamp(l, light.color.rgb * (share * lamp_share(index)));
}

fn halfway(l: vec3f, v: vec3f) -> vec3f {
    return (l + v) * inverseSqrt(max(dot(l + v, l + v), 1e-12));
}

fn reflected_light(brdf: Brdf, point: ShadingPoint) -> vec3f {
    // Below a roughness of 0.1, a highlight is so narrow that float rounding moves it from one
    // device to the next.
    let roughness = max(brdf.roughness, 0.1);
    let alpha = roughness * roughness;
    let diffuse = brdf.albedo * ((1.0 - brdf.metallic) * brdf.diffuse_share);
    let f0 = mix(brdf.reflectance, brdf.albedo, brdf.metallic);
    let f90 = mix(brdf.specular, 1.0, brdf.metallic);
    let nv = view_cosine(point);

    var sum = ambient_light(brdf, point, diffuse) * brdf.occlusion;
    for (var i = 0u; i < varying_uniform(globals[own_view].light_count); i++) {
        let lamp = lamp_at(i, point.at);
        let h = halfway(lamp.l, point.v);
        let nl = max(dot(point.n, lamp.l), 0.0);
        let nh = dot(point.n, h);
        // |n × h|² is 1 − nh² without the cancellation.
        let across = cross(point.n, h);
        let peak = alpha / max(dot(across, across) + nh * nh * alpha * alpha, 1e-6);
        let specular = peak * peak * 0.5 / mix(2.0 * nl * nv, nl + nv, alpha);
        let fresnel = f0 + (f90 - f0) * fifth_power(1.0 - saturate(dot(point.v, h)));
        sum += lamp.light * nl * mix(diffuse, vec3f(specular), fresnel);
    }
    return sum;
}
