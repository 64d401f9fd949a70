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
    if VIEWS > 1u {
        own_view = pixel / dispatch.view_pixels;
    }
    let id = visibility[pixel].x;
    let draw = find_draw(id);
    if draw == EMPTY {
        return;
    }
    let surface = locate(draw, id, load_weights(pixel_weights[pixel]));
    var values = vec4f();
    if varying_uniform(dispatch.stage) == 0u {
        let axes = globals[own_view].normal_axes;
        let is_turned = axes[0].w != 0.0 && !with_facing(surface).weights.is_front;
        let n = read_normal(surface) * select(1.0, -1.0, is_turned);
        values = vec4f(direction(axes[0].xyz * n.x + axes[1].xyz * n.y + axes[2].xyz * n.z), 0.0);
    } else {
        let first = 4u * (dispatch.stage - 1u);
        values = vec4f(
            read_attribute(surface, first).x,
            read_attribute(surface, first + 1u).x,
            read_attribute(surface, first + 2u).x,
            read_attribute(surface, first + 3u).x,
        );
    }
    resolved[pixel] = values;
}
