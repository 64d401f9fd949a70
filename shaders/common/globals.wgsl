// The camera, the lights and the colour options of each view. Shading happens along the world's axes,
// with the eye at the origin. The program defines VIEWS, which is 1 outside a batch, and LIGHTS.

struct Light {
    // A unit direction with w = 0, or a position with w = 1.
    vector: vec4f,
    // Linear RGB, and in w one over the squared range.
    color: vec4f,
    // A spot's falloff is `saturate(cone · (unit vector from the light, 1))²`.
    cone: vec4f,
}

struct Globals {
    eye: vec3f,
    is_perspective: u32,
    forward: vec3f,
    shading: u32,
    up: vec3f,
    light_count: u32,
    sky: vec3f,
    sample_weight: f32,
    ground: vec3f,
    background_srgb8: u32,
    // Linear and premultiplied.
    background: vec4f,
    // Depth, or in perspective its reciprocal, at the near plane and at the far plane.
    depth_ends: vec4f,
    // If w is 1, depth keys do not hold camera-space z, and z is `xyz · position`.
    depth_axis: vec4f,
    // From world space to the space of the normal output. Each w is 1 if normals are flipped on
    // back faces.
    normal_axes: array<vec4f, 3>,
    // From world space to the environment's.
    environment_axes: array<vec4f, 3>,
    exposure: f32,
    // One over the square of the greatest anisotropy: the least (width / length)² of a texture
    // filter.
    min_aspect: f32,
    // What colour is clamped to: 1, unless it is linear.
    brightest: f32,
    // The width of a pinhole's pixel, in perspective at a distance of 1. It is huge through a lens.
    pixel_size: f32,
    // Times a pixel's (x, y, 1): the direction of a pinhole's ray, or where an orthographic one starts.
    pixel_rays: array<vec4f, 3>,
    // A pixel (x, y) lies at `(x, y) · xy + zw` in the grids of sky probes.
    probes_from_pixel: vec4f,
    lights: array<Light, LIGHTS>,
}

// The opaque surface behind a sample's translucent layers.
struct Backdrop {
    color: vec3f,
    // One minus the transmittance of the layers so far.
    opacity: f32,
    // The surface's ID and depth key with all bits inverted, so that a cleared buffer holds no
    // backdrop.
    inverted: vec2u,
    unused: vec2u,
}

@group(0) @binding(9) var<uniform> globals: array<Globals, VIEWS>;
// The sum of each pixel's samples, linear and premultiplied.
@group(0) @binding(10) var<storage, read_write> sums: array<vec4f>;
@group(0) @binding(11) var<storage, read_write> backdrops: array<Backdrop>;

// Whether a translucent (ID, depth key) shows over a backdrop. One key behind still counts: a
// translucent duplicate of the backdrop's face is moved back by one key if it faces away.
fn is_in_front(seen: vec2u, inverted: vec2u) -> bool {
    return (seen.x != EMPTY) & (max(seen.y, 1u) - 1u <= ~inverted.y);
}
