// A sample's position relative to the eye, and which side of its surface shows.

// Keeps rounding from flipping a normal that is at a right angle to the view.
const FACING_MARGIN = 1e-4;

fn read_position(surface: Surface) -> vec3f {
    return place_vector(surface, read_vector(surface, 0u)) + surface.draw.placement.axes[3].xyz;
}

fn way_to_eye(at: vec3f) -> vec3f {
    return select(-globals[own_view].forward, direction(-at), globals[own_view].is_perspective != 0u);
}

// Points and lines have no winding. They are back-facing where their normal points away from the
// eye.
fn with_facing(located: Surface) -> Surface {
    var surface = located;
    if surface.draw.faces_by_normal != 0u {
        surface.weights.is_front = dot(read_normal(surface), way_to_eye(read_position(surface))) >= -FACING_MARGIN;
    }
    return surface;
}
