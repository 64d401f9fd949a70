// Triangle IDs from the index of each triangle's first vertex, plus one: the target is cleared to 0.

@group(0) @binding(0) var<uniform> clip_from_world: mat4x4f;

struct Vertex {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat, either) id: u32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, @location(0) position: vec3f) -> Vertex {
    return Vertex(clip_from_world * vec4(position, 1.0), index + 1u);
}

@fragment
fn fragment(in: Vertex) -> @location(0) u32 {
    return in.id;
}
