// The host program's two pipelines: one copies the rasterizer's frame, and one draws a unit ball.

@group(0) @binding(0) var frame_color: texture_2d<f32>;
@group(0) @binding(1) var frame_depth: texture_2d<f32>;
@group(0) @binding(2) var<uniform> clip_from_ball: mat4x4f;

@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(f32(index & 1u) * 4.0 - 1.0, f32(index >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

struct Copied {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn copy_frame(@builtin(position) at: vec4f) -> Copied {
    // The frame holds sRGB, and the attachment expects linear light.
    let code = textureLoad(frame_color, vec2u(at.xy), 0);
    let linear = select(pow((code.rgb + 0.055) / 1.055, vec3f(2.4)), code.rgb / 12.92, code.rgb <= vec3f(0.04045));
    return Copied(vec4f(linear, code.a), textureLoad(frame_depth, vec2u(at.xy), 0).r);
}

const STEPS = 96u;

struct OnBall {
    @builtin(position) clip: vec4f,
    @location(0) normal: vec3f,
}

@vertex
fn place_ball(@builtin(vertex_index) index: u32) -> OnBall {
    var corners = array(vec2u(0, 0), vec2u(1, 0), vec2u(0, 1), vec2u(0, 1), vec2u(1, 0), vec2u(1, 1));
    let node = vec2u(index / 6u % STEPS, index / 6u / STEPS) + corners[index % 6u];
    let angles = radians(vec2f(360, 180)) * vec2f(vec2u(node.x % STEPS, node.y)) / f32(STEPS);
    let normal = vec3f(cos(angles.x) * sin(angles.y), cos(angles.y), sin(angles.x) * sin(angles.y));
    return OnBall(clip_from_ball * vec4f(normal, 1.0), normal);
}

@fragment
fn shade_ball(point: OnBall) -> @location(0) vec4f {
    let light = max(dot(normalize(point.normal), normalize(vec3f(-0.2, 0.7, 0.7))), 0.0);
    return vec4f(vec3f(0.0, 0.55, 0.12) * (0.15 + 0.85 * light), 1.0);
}
