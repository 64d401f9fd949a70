// In a scene without layered materials, every surface is the plain model.

fn surface_light(point: Point, finish: Finish, site: Site, emissive: vec3f, pixel: u32) -> vec3f {
    return reflected_light(finish, site) + emissive;
}
