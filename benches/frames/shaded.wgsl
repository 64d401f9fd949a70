// A textured, lit surface for the render pipeline. The library's `reflected_light` is put in front of
// this file, so the formulas are the same. RATE stands for `sample` or `center`.

struct Light {
    vector: vec4f,
    color: vec4f,
    cone: vec4f,
}

struct Globals {
    eye: vec3f,
    roughness: f32,
    up: vec3f,
    light_count: u32,
    sky: vec3f,
    ground: vec3f,
    lights: array<Light, 3>,
}

@group(0) @binding(0) var<uniform> clip_from_world: mat4x4f;
@group(0) @binding(1) var<uniform> globals: array<Globals, 1>;
@group(0) @binding(2) var base_color: texture_2d<f32>;
@group(0) @binding(3) var trilinear: sampler;

struct Vertex {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(perspective, RATE) from_eye: vec3f,
    @location(1) @interpolate(perspective, RATE) normal: vec3f,
    @location(2) @interpolate(perspective, RATE) uv: vec2f,
}

@vertex
fn vertex(@location(0) position: vec3f, @location(1) normal: vec3f, @location(2) uv: vec2f) -> Vertex {
    return Vertex(clip_from_world * vec4(position, 1.0), position - globals[own_view].eye, normal, uv);
}

@fragment
fn fragment(in: Vertex) -> @location(0) vec4f {
    let brdf = plain_brdf(textureSample(base_color, trilinear, in.uv).rgb, 0.0, globals[own_view].roughness, 1.0);
    return vec4(reflected_light(brdf, ShadingPoint(in.from_eye, normalize(in.normal), normalize(-in.from_eye))), 1.0);
}

// The library's `reflected_light` asks for these.
const HAS_SPOTS = false;
const own_view = 0;

fn varying_uniform(value: u32) -> u32 {
    return value;
}

fn lamp_share(index: u32) -> f32 {
    return 1.0;
}

fn in_lobe(roughness: f32) -> vec3f {
    return vec3f(1.0);
}
