// The edges of a tiny or a narrow record, as floats.

alias Edges = vec3i;

// The columns are the three values, and their slopes along x and y.
fn edge_floats(triangle: Triangle, edges: Edges) -> mat3x3f {
    let dx = vec3i(triangle.a, -triangle.a.x - triangle.a.y);
    let dy = vec3i(triangle.b, -triangle.b.x - triangle.b.y);
    return mat3x3f(vec3f(edges), vec3f(dx), vec3f(dy));
}
