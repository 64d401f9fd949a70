// How much of each light reaches a sample. The program defines HAS_SKY_SHADOWS and HAS_SUN.

// A bound on the rounding of a position, relative to the terms that it is the sum of.
const ROUNDING = 5e-7;
// On a triangle of more pixels than this, rounding moves a position by a visible part of a pixel.
const HUGE_PIXELS = 1e6;
// A vertex normal with a lesser cosine to its triangle's is taken for a corner, and not for a curve.
const MIN_SMOOTH_COSINE = 0.8;
// The most that a pixel's length on a surface counts, in its widths.
const MAX_STRETCH = 8.0;

// Of the lamps, and after the frame's last lamp of the environment's sun.
var<private> light_shares: array<f32, 17>;
// Of the rest of the environment: its diffuse light, and in w that from around the mirror direction.
var<private> sky_shares: vec4f;

struct SmoothReceiver {
    flat: Receiver,
    // The way to the curved surface that the vertex normals imply.
    bulge: vec3f,
}

fn lamp_share(index: u32) -> f32 {
    return light_shares[index];
}

fn sun_share() -> f32 {
    return light_shares[globals[own_view].light_count];
}

// The share of the sky's light in a specular lobe. At a roughness of 1 it is that of diffuse light.
fn in_lobe(roughness: f32) -> vec3f {
    return select(vec3f(1.0), mix(sky_shares.www, sky_shares.rgb, roughness), HAS_SKY_SHADOWS);
}

// Finds the shares for a sample whose occlusion map gives `occlusion`.
fn find_shadows(surface: Surface, point: ShadingPoint, occlusion: f32, pixel: u32) {
    let xy = vec2f(pixel_xy(pixel));
    let receiver = receiver_of(surface, point, xy);
    let lamps = varying_uniform(globals[own_view].light_count);
    for (var i = 0u; i < lamps + u32(HAS_SUN); i++) {
        let lamp = globals[own_view].lights[min(i, 15u)].vector;
        var l = direction(lamp.xyz - point.at * lamp.w);
        var n = point.n;
        if HAS_SUN && i == lamps {
            // The blurred sun reaches around the terminator, so no sample is skipped.
            l = -shadow_quad(shadow_word(2u * i + 1u) + 8u).xyz;
            n = l;
        }
        light_shares[i] = smooth_share(i, receiver, l, n);
    }
    if HAS_SKY_SHADOWS {
        let normal = read_normal(surface) * select(-1.0, 1.0, surface.weights.is_front);
        // An occlusion map darkens the same crevices, so the darker of the two counts.
        sky_shares = saturate(open_sky(xy, point.at, normal) / max(occlusion, 1e-6));
    }
}

// The share of a light from the direction `l`, if the normal `n` faces it. Where the light grazes a
// triangle, the receiver moves by its bulge, so that flat facets do not shadow a smooth surface.
fn smooth_share(light: u32, receiver: SmoothReceiver, l: vec3f, n: vec3f) -> f32 {
    if dot(n, l) <= 0.0 {
        return 1.0;
    }
    var moved = receiver.flat;
    moved.at += receiver.bulge * saturate(2.0 - 4.0 * dot(moved.normal, l));
    return light_share(light, moved);
}

// Three values at each vertex: as columns, those of vertex 0 and their rises to vertices 1 and 2.
fn vector_rises(surface: Surface, offset: u32) -> mat3x3f {
    return transpose(mat3x3f(read_rises(surface, offset), read_rises(surface, offset + 1u), read_rises(surface, offset + 2u)));
}

// Hanika, "Hacking the Shadow Terminator", 2021.
fn receiver_of(surface: Surface, point: ShadingPoint, pixel: vec2f) -> SmoothReceiver {
    let positions = vector_rises(surface, 0u);
    let first = place_vector(surface, positions[1]);
    let second = place_vector(surface, positions[2]);
    var normal = direction(cross(direction(first), direction(second)));
    normal = select(normal, -normal, dot(normal, point.v) < 0.0);
    let is_triangle = surface.draw.faces_by_normal == 0u;
    normal = select(point.n, normal, is_triangle);
    let span = abs(first) + abs(second);
    let error = ROUNDING * dot(span + abs(point.at) + abs(surface.draw.placement.axes[3].xyz), abs(normal));
    if !is_triangle {
        return SmoothReceiver(Receiver(point.at, normal, error, mat2x3f()), vec3f());
    }

    let normals = vector_rises(surface, 3u);
    let weights = all_three(surface.weights);
    let inside = first * weights.y + second * weights.z;
    let bulge = weights.x * corner_bulge(surface, normals[0], inside, normal)
        + weights.y * corner_bulge(surface, normals[0] + normals[1], inside - first, normal)
        + weights.z * corner_bulge(surface, normals[0] + normals[2], inside - second, normal);
    let at = on_pixel_ray(point.at, normal, greatest(span), pixel);
    let edges = mat2x3f(first, second);
    let steps = pixel_steps(edges * surface.weights.dx, edges * surface.weights.dy);
    return SmoothReceiver(Receiver(at, normal, error, steps), bulge);
}

// Shortens a pixel's steps on a surface that is seen edge-on, where they may reach far past it.
fn pixel_steps(right: vec3f, down: vec3f) -> mat2x3f {
    let lengths = vec2f(greatest(abs(right)), greatest(abs(down)));
    let width = greatest(abs(cross(right / max(lengths.x, 1e-30), down / max(lengths.y, 1e-30))));
    let limit = MAX_STRETCH * width * min(lengths.x, lengths.y);
    let shares = saturate(limit / max(lengths, vec2f(1e-30)));
    return mat2x3f(right * shares.x, down * shares.y);
}

// The way up to a corner's tangent plane, from a point under it.
fn corner_bulge(surface: Surface, model_normal: vec3f, from_corner: vec3f, face_normal: vec3f) -> vec3f {
    let axes = surface.draw.placement.normal_axes;
    var own = direction(axes[0].xyz * model_normal.x + axes[1].xyz * model_normal.y + axes[2].xyz * model_normal.z);
    let cosine = dot(own, face_normal);
    own = select(own, -own, cosine < 0.0);
    return own * select(0.0, max(-dot(from_corner, own), 0.0), abs(cosine) > MIN_SMOOTH_COSINE);
}

// On a huge triangle: the point of its plane on the pixel's ray, which is more exact than `at`.
fn on_pixel_ray(at: vec3f, normal: vec3f, span: f32, pixel: vec2f) -> vec3f {
    let is_perspective = globals[own_view].is_perspective != 0u;
    let is_huge = span > select(1.0, greatest(abs(at)), is_perspective) * globals[own_view].pixel_size * HUGE_PIXELS;
    let rays = globals[own_view].pixel_rays;
    let on_plane = rays[0].xyz * pixel.x + rays[1].xyz * pixel.y + rays[2].xyz;
    let origin = select(on_plane, vec3f(), is_perspective);
    let way = select(globals[own_view].forward, on_plane, is_perspective);
    let descent = dot(way, normal);
    return select(at, origin + way * (dot(at - origin, normal) / min(descent, -0.01)), is_huge && descent < -0.01);
}
