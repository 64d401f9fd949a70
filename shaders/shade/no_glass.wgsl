// No glass is in sight.

fn transmitted_light(point: Point, layers: Layers, roughness: f32, site: Site, pixel: u32) -> vec3f {
    return vec3f();
}
