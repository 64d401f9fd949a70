// One invocation per pixel: the normal at stage 0, and four of the user's attributes at each later
// one.

@group(0) @binding(3) var<storage> visibility: array<vec2u>;
@group(0) @binding(5) var<storage> pixel_weights: array<StoredWeights>;
@group(0) @binding(15) var<storage, read_write> resolved: array<vec4f>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(at: Invocation) {
    let pixel = invocation_index(at);
    if pixel >= dispatch.pixel_count {
        return;
    }
    let id = visibility[pixel].x;
    let draw = find_draw(id);
    if draw == EMPTY {
        return;
    }
    let point = locate(draw, id, load_weights(pixel_weights[pixel]));
    var values = vec4f();
    if dispatch.stage == 0u {
        values = vec4f(read_normal(point), 0.0);
    } else {
        for (var i = 0u; i < 4u; i++) {
            values[i] = read_attribute(point, 4u * (dispatch.stage - 1u) + i).x;
        }
    }
    resolved[pixel] = values;
}
