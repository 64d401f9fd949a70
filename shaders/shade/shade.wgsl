// One invocation per pixel: the colour of the sample that the raster pass found.
// The program defines MAPS and `shade`.

const UNLIT = 1u;
const NORMALS = 2u;
const WIREFRAME = 3u;

@group(0) @binding(5) var<storage> pixel_weights: array<StoredWeights>;

var<private> shaded_point: Point;

fn mapped_normal(point: Point, n: vec3f) -> vec3f {
    let material = load_material(point);
    let scale = vec3f(vec2f(material.normal_scale), 1.0);
    let texel = (sample_map(point, 2u, false).xyz * 2.0 - 1.0) * scale;
    var along_u: vec3f;
    var handedness: f32;
    let offset = point.draw.vertex_layout.tangent;
    if offset != 0u {
        along_u = place_vector(point, read3(point, offset));
        handedness = read1(point, offset + 3u) * point.draw.placement.axes[3].w;
    } else {
        // The triangle's own directions of rising u and falling v.
        let uv_set = load_map(point, 2u).uv_set;
        if uv_set >= point.draw.vertex_layout.uv_sets {
            return n;
        }
        let du = read_rises(point, point.draw.vertex_layout.uvs + 2u * uv_set).yz;
        let dv = read_rises(point, point.draw.vertex_layout.uvs + 2u * uv_set + 1u).yz;
        let sides = transpose(
            mat3x2f(read_rises(point, 0u).yz, read_rises(point, 1u).yz, read_rises(point, 2u).yz),
        );
        let turn = select(1.0, -1.0, du.x * dv.y < du.y * dv.x);
        along_u = place_vector(point, sides * vec2f(dv.y, -dv.x)) * turn;
        let upwards = place_vector(point, sides * vec2f(du.y, -du.x)) * turn;
        handedness = dot(cross(n, direction(along_u)), upwards);
    }
    let tangent = direction(along_u - n * dot(n, along_u));
    let bitangent = cross(n, tangent) * select(1.0, -1.0, handedness < 0.0);
    return direction(tangent * texel.x + bitangent * texel.y + n * texel.z);
}

fn lit_color(point: Point, albedo: vec3f, at: vec3f, n: vec3f) -> vec3f {
    let material = load_material(point);
    var finish = Finish(albedo, material.metallic, material.roughness, 1.0);
    var emissive = material.emissive;
    if has_map(point, 1u) {
        let texel = sample_map(point, 1u, false);
        finish.roughness *= texel.g;
        finish.metallic *= texel.b;
    }
    if has_map(point, 3u) {
        emissive *= sample_map(point, 3u, true).rgb;
    }
    if has_map(point, 4u) {
        finish.occlusion = mix(1.0, sample_map(point, 4u, false).r, material.occlusion_strength);
    }
    let v = select(-globals.forward, direction(-at), globals.is_perspective != 0u);
    return reflected_light(finish, at, n, v) + emissive;
}

// How much of the sample a line covers: a weight over its gradient is the distance to an edge in
// pixels.
fn wire_coverage(fragment: Fragment) -> f32 {
    let dx = fragment.barycentrics_dx;
    let dy = fragment.barycentrics_dy;
    let distances = fragment.barycentrics * inverseSqrt(max(dx * dx + dy * dy, vec3f(1e-30)));
    return saturate(1.0 - min(min(distances.x, distances.y), distances.z));
}

fn camera_depth(key: u32, at: vec3f) -> f32 {
    if globals.depth_axis.w != 0.0 {
        return dot(globals.depth_axis.xyz, at);
    }
    let blend = dot(vec2f(vec2u(~key, key)) * (1.0 / 4294967296.0), globals.depth_ends.xy);
    return select(blend, 1.0 / blend, globals.is_perspective != 0u);
}

fn sample_color(point: Point, pixel: u32, seen: vec2u) -> vec4f {
    let weights = point.weights;
    let at = place_vector(point, read3(point, 0u)) + point.draw.placement.axes[3].xyz;
    var n = read_normal(point);
    if has_map(point, 2u) {
        n = mapped_normal(point, n);
    }
    n *= select(-1.0, 1.0, weights.is_front);
    let base = read_base_color(point);
    let uv = read_uv(point, 0u);
    var fragment = Fragment(
        pixel_xy(pixel),
        seen.x, point.draw.object, weights.is_front, camera_depth(seen.y, at),
        at + globals.eye, n,
        uv[0], uv[1], uv[2],
        all_three(weights),
        vec3f(-weights.dx.x - weights.dx.y, weights.dx),
        vec3f(-weights.dy.x - weights.dy.y, weights.dy),
        base, base,
    );
    let shading = varying_uniform(globals.shading);
    if shading == NORMALS {
        fragment.color = vec4f(linear_from_srgb(0.5 * n + 0.5), base.a);
    } else if shading != UNLIT && load_material(point).is_unlit == 0u {
        fragment.color = vec4f(lit_color(point, base.rgb, at, n), base.a);
    }
    if shading == WIREFRAME {
        let wire = vec4f(0.01, 0.01, 0.01, 1.0);
        fragment.color = mix(saturate(fragment.color), wire, wire_coverage(fragment));
    }
    shaded_point = point;
    return saturate(shade(fragment));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    var pixel = invocation_index(at);
    if varying_uniform(dispatch.earlier_samples) > 0u {
        let is_listed = pixel < atomicLoad(&unshaded.count);
        pixel = select(EMPTY, unshaded.pixels[min(pixel, dispatch.pixel_count - 1u)], is_listed);
    }
    if pixel >= dispatch.pixel_count {
        return;
    }
    let seen = visibility[pixel];
    var is_shown = seen.x != EMPTY;
    if dispatch.stage == LAYER {
        is_shown = is_in_front(seen, backdrops[pixel].inverted);
    }
    var draw = EMPTY;
    if is_shown {
        draw = find_draw(seen.x);
    } else {
        keep_color(pixel, EMPTY, vec3f());
    }
    if draw != EMPTY {
        let point = locate(draw, seen.x, load_weights(pixel_weights[pixel]));
        add_sample(pixel, seen, sample_color(point, pixel, seen));
    }
}
