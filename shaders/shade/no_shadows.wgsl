// Replaces `shadows.wgsl` in frames without shadows.

fn lamp_share(index: u32) -> f32 {
    return 1.0;
}

fn sun_share() -> f32 {
    return 1.0;
}

fn in_lobe(roughness: f32) -> vec3f {
    return vec3f(1.0);
}

fn find_shadows(surface: Surface, point: ShadingPoint, occlusion: f32, pixel: u32) {}
