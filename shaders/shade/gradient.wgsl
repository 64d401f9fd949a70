// Ambient light as a gradient from the ground colour to the sky colour.

// The light from the direction `way`. Roughness blurs the horizon.
fn light_from(way: vec3f, roughness: f32) -> vec3f {
    let sky_share = saturate(0.5 + 0.5 * (dot(way, globals[own_view].up) + 0.3) / (0.3 + max(roughness, 0.1)));
    return mix(globals[own_view].ground, globals[own_view].sky, sky_share);
}

// The part of that light which reaches the sample.
fn shadowed_sky(way: vec3f, roughness: f32) -> vec3f {
    return light_from(way, roughness) * in_lobe(roughness);
}

fn ambient_light(brdf: Brdf, point: ShadingPoint, diffuse: vec3f) -> vec3f {
    let nv = view_cosine(point);
    let f0 = mix(brdf.reflectance, brdf.albedo, brdf.metallic);
    let limit = min(1.0 - brdf.roughness, 0.9) * mix(brdf.specular, 1.0, brdf.metallic);
    let grazing = f0 + (max(vec3f(limit), f0) - f0) * fifth_power(1.0 - nv);
    let ambient = mix(globals[own_view].ground, globals[own_view].sky, 0.5 + 0.5 * dot(point.n, globals[own_view].up));
    let mirrored = shadowed_sky(2.0 * nv * point.n - point.v, brdf.roughness);
    return diffuse * (1.0 - grazing) * ambient * in_lobe(1.0) + grazing * mirrored;
}
