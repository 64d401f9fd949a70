// Triangle IDs from the built-in. The target is cleared to 0, so it holds the ID plus one.
enable primitive_index;

@group(0) @binding(0) var<uniform> clip_from_world: mat4x4f;

@vertex
fn vertex(@location(0) position: vec3f) -> @builtin(position) vec4f {
    return clip_from_world * vec4(position, 1.0);
}

@fragment
fn fragment(@builtin(primitive_index) id: u32) -> @location(0) u32 {
    return id + 1u;
}
