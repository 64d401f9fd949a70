// glTF's metallic-roughness model: GGX (Walter et al., 2007) with Hammon's approximation of the
// height-correlated Smith term and Schlick's Fresnel term, under an ambient gradient.

struct Finish {
    albedo: vec3f,
    metallic: f32,
    roughness: f32,
    occlusion: f32,
}

fn fifth_power(x: f32) -> f32 {
    return (x * x) * (x * x) * x;
}

// `n` and `v` are unit vectors: the normal, and the way to the eye from `at`.
fn reflected_light(finish: Finish, at: vec3f, n: vec3f, v: vec3f) -> vec3f {
    // Below this a highlight is narrower than float rounding can place alike on every device.
    let roughness = clamp(finish.roughness, 0.1, 1.0);
    let metallic = saturate(finish.metallic);
    let alpha = roughness * roughness;
    let diffuse = finish.albedo * (1.0 - metallic);
    let f0 = mix(vec3f(0.04), finish.albedo, metallic);
    let nv = clamp(dot(n, v), 1e-3, 1.0);

    // The mirror image of the gradient has a horizon, which roughness blurs.
    let rise = 2.0 * nv * dot(n, globals.up) - dot(v, globals.up);
    let sky_share = saturate(0.5 + 0.5 * (rise + 0.3) / (0.3 + roughness));
    let mirrored = mix(globals.ground, globals.sky, sky_share);
    let grazing = f0 + (max(vec3f(1.0 - roughness), f0) - f0) * fifth_power(1.0 - nv);
    let ambient = mix(globals.ground, globals.sky, 0.5 + 0.5 * dot(n, globals.up));
    var sum = (diffuse * (1.0 - grazing) * ambient + grazing * mirrored) * finish.occlusion;

    for (var i = 0u; i < varying_uniform(globals.light_count); i++) {
        let light = globals.lights[i];
        let to_light = light.vector.xyz - at * light.vector.w;
        let distance_squared = max(dot(to_light, to_light), 1e-30);
        let l = to_light * inverseSqrt(distance_squared);
        let h = (l + v) * inverseSqrt(max(dot(l + v, l + v), 1e-12));
        let nl = max(dot(n, l), 0.0);
        let nh = dot(n, h);
        // |n × h|² is 1 − nh² without the cancellation.
        let across = cross(n, h);
        let peak = alpha / max(dot(across, across) + nh * nh * alpha * alpha, 1e-6);
        let specular = peak * peak * 0.5 / mix(2.0 * nl * nv, nl + nv, alpha);
        let fresnel = f0 + (1.0 - f0) * fifth_power(1.0 - saturate(dot(v, h)));
        sum += light.color.rgb * (nl / distance_squared) * mix(diffuse, vec3f(specular), fresnel);
    }
    return sum;
}
