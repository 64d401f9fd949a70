// Magnifies the frame, and draws the edges, the box and the vertices over it, in sRGB.
// `words` has three values per pixel: its triangle, its overdraw, and whether it is a tie.

struct Diagram {
    origin: vec2f,
    magnification: f32,
    triangle: u32,
    grid: vec2f,
    hovered: vec2f,
    // x, y, width and height.
    bounds: vec4f,
    // The signed distance's a, b and c, and 1 if the edge is there.
    edges: array<vec4f, 3>,
    // The handle's x and y, and w.
    vertices: array<vec4f, 4>,
}

@group(0) @binding(0) var<uniform> diagram: Diagram;

const PAPER = vec3f(250, 250, 247) / 255.0;
const INK = vec3f(40, 44, 52) / 255.0;
const WHITE = vec3f(1.0);

var<private> fills = array(vec3f(160, 200, 240) / 255.0, vec3f(250, 208, 150) / 255.0);
var<private> vertex_colors = array(
    vec3f(0.82, 0.18, 0.22), vec3f(0.1, 0.55, 0.28), vec3f(0.45, 0.28, 0.78), vec3f(0.62, 0.38, 0.05),
);
// A to D, in five rows of five bits.
var<private> letters = array<u32, 20>(
    14, 17, 31, 17, 17, 30, 17, 30, 17, 30, 15, 16, 16, 16, 15, 30, 17, 17, 17, 30,
);

var<private> color: vec3f;

// Paints where `distance` is negative, with an antialiased border.
fn fill(distance: f32, paint: vec3f, opacity: f32) {
    color = mix(color, paint, opacity * saturate(0.5 - distance * diagram.magnification));
}

fn box_distance(point: vec2f, corner: vec2f, size: vec2f) -> f32 {
    let outside = abs(point - corner - 0.5 * size) - 0.5 * size;
    return max(outside.x, outside.y);
}

fn draw_pixel(point: vec2f) {
    let first = 3u * (u32(point.y) * u32(diagram.grid.x) + u32(point.x));
    let id = words[first];
    let is_stripe = words[first + 1u] > 1u && fract(2.0 * (point.x + point.y)) < 0.5;
    color = select(PAPER, fills[(id ^ u32(is_stripe)) & 1u], id < 2u);

    let offset = fract(point) - 0.5;
    fill(0.48 - max(abs(offset.x), abs(offset.y)), INK, 0.18);
    fill(length(offset) - 0.05, INK, 0.6);
    if words[first + 2u] != 0u {
        fill(abs(length(offset) - 0.2) - 0.03, INK, 1.0);
    }
    fill(abs(box_distance(point, diagram.hovered, vec2f(1.0))) - 0.03, INK, 0.6);
}

// An edge has the colour of the vertex opposite, and a band on its positive side.
fn draw_edge(point: vec2f, index: u32) {
    let edge = diagram.edges[index];
    let paint = vertex_colors[select(index, 3u - index, diagram.triangle == 1u)];
    let distance = dot(edge.xyz, vec3f(point, 1.0));
    fill(abs(distance - 0.09) - 0.09, paint, 0.25 * edge.w);
    fill(abs(distance) - 0.03, paint, edge.w);
}

// The handle is hollow once w is not positive. A small mark shows where the vertex projects to.
fn draw_vertex(point: vec2f, index: u32) {
    let vertex = diagram.vertices[index];
    let paint = vertex_colors[index];
    let is_in_front = vertex.z > 0.0;
    if vertex.z != 0.0 {
        let projected = 0.5 * diagram.grid + (vertex.xy - 0.5 * diagram.grid) / vertex.z;
        fill(distance(point, projected) - 0.18, paint, 1.0);
        fill(distance(point, projected) - 0.11, WHITE, f32(!is_in_front));
    }
    fill(distance(point, vertex.xy) - 0.38, paint, 1.0);
    fill(distance(point, vertex.xy) - 0.32, WHITE, f32(!is_in_front));

    let texel = floor((point - vertex.xy) / 0.075 + 2.501);
    if all(texel >= vec2f(0.0)) && all(texel < vec2f(5.0)) {
        let bit = (letters[5u * index + u32(texel.y)] >> (4u - u32(texel.x))) & 1u;
        color = mix(color, select(paint, WHITE, is_in_front), f32(bit));
    }
}

@fragment
fn paint_diagram(@builtin(position) at: vec4f) -> @location(0) vec4f {
    let point = (at.xy - diagram.origin) / diagram.magnification;
    color = INK;
    if box_distance(point, vec2f(), diagram.grid) < 0.0 {
        draw_pixel(point);
    }
    if diagram.bounds.z > 0.0 && fract(2.0 * (point.x + point.y)) < 0.6 {
        fill(abs(box_distance(point, diagram.bounds.xy, diagram.bounds.zw)) - 0.05, INK, 1.0);
    }
    for (var index = 0u; index < 3u; index++) {
        draw_edge(point, index);
    }
    for (var index = 0u; index < 4u; index++) {
        draw_vertex(point, index);
    }
    return vec4f(color, 1.0);
}
