// Exposure, and Khronos's PBR Neutral tone map. The program defines IS_NEUTRAL.

fn toned(light: vec3f) -> vec3f {
    if !IS_NEUTRAL {
        return light * globals[own_view].exposure;
    }
    let exposed = clamp(light * globals[own_view].exposure, vec3f(), vec3f(1e30));
    // Subtract a dielectric's specular reflection (0.04), so that its base colour shows unchanged.
    let least = min(min(min(exposed.r, exposed.g), exposed.b), 0.08);
    let color = exposed - (least - 6.25 * least * least);
    let peak = max(greatest(color), 0.76);
    let new_peak = 1.0 - 0.24 * 0.24 / (peak - 0.52);
    let saturation = 1.0 / (0.15 * (peak - new_peak) + 1.0);
    return color * (saturation * new_peak / peak) + new_peak * (1.0 - saturation);
}
