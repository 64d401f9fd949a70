// One invocation per pixel, or per listed sample: the colour of the sample that the raster pass found.
// The program defines MAPS, `find_shadows`, `surface_light`, `shade`, `shows`, `put_color` and
// `put_nothing`.

const UNLIT = 1u;
const NORMALS = 2u;
const WIREFRAME = 3u;

@group(0) @binding(5) var<storage> pixel_weights: array<StoredWeights>;

var<private> shaded_surface: Surface;

fn lit_color(surface: Surface, albedo: vec3f, at: vec3f, n: vec3f, pixel: u32) -> vec3f {
    let material = load_material(surface);
    let emissive = material.emissive * map_factor(surface, EMISSIVE, true).rgb;
    if surface.draw.lacks_normals != 0u {
        return albedo + emissive;
    }
    let texel = map_factor(surface, METALLIC_ROUGHNESS, false);
    let occlusion = mix(1.0, map_factor(surface, OCCLUSION, false).r, material.occlusion_strength);
    let brdf = plain_brdf(albedo, material.metallic * texel.b, material.roughness * texel.g, occlusion);
    let point = ShadingPoint(at, n, way_to_eye(at));
    find_shadows(surface, point, occlusion, pixel);
    return surface_light(surface, brdf, point, emissive, pixel);
}

// How much of the sample the wireframe covers. A barycentric weight divided by the length of its
// gradient is the distance to an edge in pixels.
fn wire_coverage(fragment: Fragment) -> f32 {
    let dx = fragment.barycentrics_dx;
    let dy = fragment.barycentrics_dy;
    let distances = fragment.barycentrics * inverseSqrt(max(dx * dx + dy * dy, vec3f(1e-30)));
    return saturate(1.0 - min(min(distances.x, distances.y), distances.z));
}

fn camera_depth(key: u32, at: vec3f) -> f32 {
    if globals[own_view].depth_axis.w != 0.0 {
        return dot(globals[own_view].depth_axis.xyz, at);
    }
    let blend = dot(vec2f(vec2u(~key, key)) * (1.0 / 4294967296.0), globals[own_view].depth_ends.xy);
    return select(blend, 1.0 / blend, globals[own_view].is_perspective != 0u);
}

fn clamped(color: vec4f) -> vec4f {
    return clamp(color, vec4f(), vec4f(vec3f(globals[own_view].brightest), 1.0));
}

fn sample_color(surface: Surface, pixel: u32, seen: vec2u) -> vec4f {
    let weights = surface.weights;
    let at = read_position(surface);
    let n = shading_normal(surface, NORMAL, load_material(surface).normal_scale);
    let base = read_base_color(surface);
    let uv = read_uv(surface, 0u);
    var fragment = Fragment(
        pixel_xy(pixel),
        seen.x, surface.draw.object, weights.is_front, camera_depth(seen.y, at),
        at + globals[own_view].eye, n,
        uv[0], uv[1], uv[2],
        all_three(weights),
        vec3f(-weights.dx.x - weights.dx.y, weights.dx),
        vec3f(-weights.dy.x - weights.dy.y, weights.dy),
        base, base,
    );
    let shading = varying_uniform(globals[own_view].shading);
    var light = base.rgb;
    if shading != NORMALS && shading != UNLIT && load_material(surface).is_unlit == 0u {
        light = lit_color(surface, base.rgb, at, n, pixel);
    }
    let shown = select(toned(light), linear_from_srgb(0.5 * n + 0.5), shading == NORMALS);
    fragment.color = vec4f(shown, base.a);
    if shading == WIREFRAME {
        let wire = vec4f(0.01, 0.01, 0.01, 1.0);
        fragment.color = mix(clamped(fragment.color), wire, wire_coverage(fragment));
    }
    shaded_surface = surface;
    return clamped(shade(fragment));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    var own = Sample(invocation_index(at), 0u, true);
    if varying_uniform(dispatch.stage) == LISTED {
        own = listed_sample(own.pixel);
    }
    let pixel = own.pixel;
    if pixel >= dispatch.pixel_count {
        return;
    }
    if VIEWS > 1u {
        own_view = pixel / dispatch.view_pixels;
    }
    let place = place_of(own.sample_buffer, pixel);
    let seen = visibility[place];
    var draw = EMPTY;
    if shows(pixel, seen) {
        draw = find_draw(seen.x);
    } else {
        put_nothing(pixel);
    }
    if draw != EMPTY {
        let surface = with_facing(locate(draw, seen.x, load_weights(pixel_weights[place])));
        put_color(pixel, place, seen, sample_color(surface, pixel, seen));
    }
}
