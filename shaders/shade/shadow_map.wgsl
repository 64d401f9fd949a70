// The share of a light that reaches a point, from its depth maps. `src/pipeline/shadows/maps.rs`
// explains them, and `src/gpu/resident/shadows.rs` lays them out.

// The least cosine between a surface and the light that the slope of its plane is taken at.
const MIN_COSINE = 0.005;
// How far towards the light a surface is moved, in texels: by itself, and for each unit of slope.
const BIAS = vec2f(0.6, 0.1);
// The share of a pixel's width on the map that counts for the bias as a texel's does.
const REACH = 0.25;
const FACE_WORDS = 20u;
const NODE_WORDS = 8u;

// One word to a texel.
@group(0) @binding(27) var shadow_data: texture_storage_2d<r32uint, read>;

// A point that light may reach.
struct Receiver {
    at: vec3f,
    // The unit normal of the surface's own plane, on the side that shows.
    normal: vec3f,
    // How far from that plane rounding may have put `at`.
    error: f32,
    // The change of `at` per pixel to the right and downwards.
    steps: mat2x3f,
}

struct LightFace {
    rows: array<vec4f, 3>,
    min: vec2f,
    max: vec2f,
    scale: f32,
    offset: f32,
    reference: i32,
    // The address of the quadtree's root.
    root: u32,
}

// A leaf of a quadtree.
struct ShadowLeaf {
    origin: vec2f,
    texel: f32,
    // The address of its map's first texel, or 0 if nothing casts a shadow there.
    first: u32,
    size: vec2u,
    has_translucent: bool,
}

// A receiver on one face of a light.
struct Projected {
    place: vec2f,
    nearness: f32,
    // The change of nearness for a step towards the light as long as a unit on the face is wide.
    unit: f32,
    // The slopes of the receiver's plane along the face's x and y, in such steps.
    slopes: vec2f,
    // The change of `place` per pixel to the right and downwards.
    steps: mat2x2f,
}

// A receiver's plane on a map: its nearness at `centre`, and the change of that per texel.
struct ReceiverPlane {
    centre: vec2f,
    nearness: f32,
    rise: vec2f,
}

fn shadow_word(address: u32) -> u32 {
    return textureLoad(shadow_data, texel_xy(address, 12u)).x;
}

fn shadow_pair(address: u32) -> vec2f {
    return bitcast<vec2f>(vec2u(shadow_word(address), shadow_word(address + 1u)));
}

fn shadow_quad(address: u32) -> vec4f {
    return vec4f(shadow_pair(address), shadow_pair(address + 2u));
}

fn load_face(at: u32) -> LightFace {
    let rows = array(shadow_quad(at), shadow_quad(at + 4u), shadow_quad(at + 8u));
    let depth = shadow_pair(at + 16u);
    let reference = bitcast<i32>(shadow_word(at + 18u));
    return LightFace(rows, shadow_pair(at + 12u), shadow_pair(at + 14u), depth.x, depth.y, reference, shadow_word(at + 19u));
}

// `light` counts the lamps, and then the sun.
fn light_share(light: u32, receiver: Receiver) -> f32 {
    let face_count = shadow_word(2u * light);
    var address = shadow_word(2u * light + 1u);
    if face_count == 0u {
        return 1.0;
    }
    let is_cube = face_count > 1u;
    if is_cube {
        address += FACE_WORDS * cube_face(address, receiver.at);
    }
    let face = load_face(address);
    var place = vec2f(along(face.rows[0], receiver.at), along(face.rows[1], receiver.at));
    if is_cube {
        place /= along(face.rows[2], receiver.at);
    }
    if !(all(place >= face.min) && all(place < face.max)) {
        return 1.0;
    }
    let leaf = leaf_at(face, place);
    if leaf.first == 0u {
        return 1.0;
    }
    return filtered(face, leaf, projected(face, is_cube, receiver, place));
}

fn along(row: vec4f, at: vec3f) -> f32 {
    return dot(row.xyz, at) + row.w;
}

// A vector along the face's axes.
fn turned(face: LightFace, way: vec3f) -> vec3f {
    return vec3f(dot(face.rows[0].xyz, way), dot(face.rows[1].xyz, way), dot(face.rows[2].xyz, way));
}

// The index of the face that looks at a point most directly.
fn cube_face(first_face: u32, at: vec3f) -> u32 {
    let offsets = first_face + 11u + FACE_WORDS * vec3u(0u, 2u, 4u);
    let depths = at + bitcast<vec3f>(vec3u(shadow_word(offsets.x), shadow_word(offsets.y), shadow_word(offsets.z)));
    let faces = vec3u(0u, 2u, 4u) + vec3u(depths < vec3f());
    let sizes = abs(depths);
    return select(select(faces.x, faces.y, sizes.y > sizes.x), faces.z, sizes.z > max(sizes.x, sizes.y));
}

// A node is its origin, its children's address, and then a leaf's values. A tree has at most 40 levels.
fn leaf_at(face: LightFace, place: vec2f) -> ShadowLeaf {
    var at = face.root;
    for (var children = shadow_word(at + 2u); children != 0u; children = shadow_word(at + 2u)) {
        let is_past = vec2u(place >= shadow_pair(at));
        at = children + NODE_WORDS * (is_past.x + 2u * is_past.y);
    }
    let size = vec2u(shadow_word(at + 5u), shadow_word(at + 6u));
    let texel = bitcast<f32>(shadow_word(at + 3u));
    return ShadowLeaf(shadow_pair(at), texel, shadow_word(at + 4u), size, shadow_word(at + 7u) != 0u);
}

fn projected(face: LightFace, is_cube: bool, receiver: Receiver, place: vec2f) -> Projected {
    let depth = along(face.rows[2], receiver.at);
    let normal = turned(face, receiver.normal);
    let right = turned(face, receiver.steps[0]);
    let down = turned(face, receiver.steps[1]);
    var steps = mat2x2f(right.xy, down.xy);
    var facing = normal.z;
    var q = -depth;
    var shrink = 1.0;
    if is_cube {
        q = 1.0 / depth;
        shrink = q;
        facing += dot(normal.xy, place);
        steps = mat2x2f(right.xy - place * right.z, down.xy - place * down.z) * q;
    }
    let steepness = -1.0 / max(abs(facing), MIN_COSINE);
    let unit = shrink * face.scale;
    let nearness = q * face.scale;
    // The last terms cover the rounding of this product, and that of the map's own depth.
    let margin = -receiver.error * steepness * shrink * unit + 1e-6 * abs(nearness) + 2.0;
    return Projected(place, nearness + face.offset + margin, unit, normal.xy * steepness, steps);
}

// The mean of the lookups at four places in the receiver's pixel: a rotated grid.
fn filtered(face: LightFace, leaf: ShadowLeaf, point: Projected) -> f32 {
    let centre = (point.place - leaf.origin) / leaf.texel;
    let extent = abs(point.steps[0]) + abs(point.steps[1]);
    let reach = REACH * max(extent.x, extent.y);
    let bias = point.unit * (reach + leaf.texel) * (BIAS.x + BIAS.y * (abs(point.slopes.x) + abs(point.slopes.y)));
    // Empty texels have a nearness of 0, and must not shadow what lies beyond the far plane.
    let nearness = max(point.nearness + bias, f32(-face.reference));
    let plane = ReceiverPlane(centre, nearness, point.slopes * point.unit * leaf.texel);
    var offset = vec2f(-0.125, -0.375) / leaf.texel;
    var sum = 0.0;
    for (var i = 0u; i < 4u; i++) {
        sum += bilinear(face, leaf, plane, centre + point.steps * offset);
        offset = vec2f(-offset.y, offset.x);
    }
    return 0.25 * sum;
}

// Percentage-closer filtering of 2×2 texels (Reeves et al., 1987). A texel is compared with the
// receiver's own plane where that rises towards the light, so a surface never shadows itself.
fn bilinear(face: LightFace, leaf: ShadowLeaf, plane: ReceiverPlane, place: vec2f) -> f32 {
    let xy = clamp(place, vec2f(), vec2f(leaf.size - 1u));
    let cell = min(vec2u(xy), leaf.size - 2u);
    let first = leaf.first + cell.y * leaf.size.x + cell.x;
    let rises = dot(plane.rise, vec2f(cell) - plane.centre) + vec4f(0.0, plane.rise, plane.rise.x + plane.rise.y);
    let limit = plane.nearness + max(rises, vec4f());

    var shares = vec4f(1.0);
    if leaf.has_translucent {
        let layer = leaf.size.x * leaf.size.y;
        let through = bitcast<vec4f>(four_texels(first + 2u * layer, leaf.size.x));
        shares = select(shares, through, is_nearer(face, four_texels(first + layer, leaf.size.x), limit));
    }
    shares = select(shares, vec4f(), is_nearer(face, four_texels(first, leaf.size.x), limit));
    let blend = xy - vec2f(cell);
    let rows = shares.xz + (shares.yw - shares.xz) * blend.x;
    return rows.x + (rows.y - rows.x) * blend.y;
}

fn is_nearer(face: LightFace, texels: vec4u, limit: vec4f) -> vec4<bool> {
    return vec4f(bitcast<vec4i>(texels) - face.reference) > limit;
}

// A square of texels, row by row.
fn four_texels(first: u32, columns: u32) -> vec4u {
    let below = first + columns;
    return vec4u(shadow_word(first), shadow_word(first + 1u), shadow_word(below), shadow_word(below + 1u));
}
