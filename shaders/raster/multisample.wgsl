// As `raster.wgsl`, for MSAA: an invocation tests all samples of its pixel, and writes each to its
// own sample buffer. The program defines SHADES_EACH and SAMPLES, which does not count the centre.

// The blocks of a tiny triangle are listed for one sample each, since most of its samples are
// missed.
const IS_FOR_ONE = CLASS < 2u;

struct Block {
    triangle: Triangle,
    corner: vec2u,
    first_sample: u32,
}

// A tiny triangle's block is one word. Its pixel is relative to the corner that the record holds in
// place of a depth base.
fn load_shared_block(index: u32) -> Block {
    if !IS_FOR_ONE {
        let block = load_block(index);
        return Block(load_triangle(block.x >> 4u, block.x & 15u), enter_block(block.y), 0u);
    }
    let place = dispatch.classes[CLASS].x + index;
    let entry = record(place / 4u)[place % 4u];
    var triangle = load_triangle(entry >> 8u, 0u);
    let corner = enter_block(triangle.depth_base) + (vec2u(entry, entry >> 2u) & vec2u(3u));
    triangle.depth_base = 0u;
    return Block(triangle, corner, (entry >> 4u) & 15u);
}

// An invocation's pixel, and its triangle there.
struct ShadingPoint {
    triangle: Triangle,
    centre: Centre,
    xy: vec2u,
    pixel: u32,
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn main(invocation: Invocation) {
    let block = load_shared_block(block_index(invocation));
    let triangle = block.triangle;
    let xy = block.corner + place_in_block(invocation);
    let point = ShadingPoint(triangle, evaluate_centre(triangle, xy), xy, pixel_index(xy));
    if !is_drawn(invocation, xy) {
        return;
    }
    var won = visit(point, block.first_sample, EMPTY);
    if !IS_FOR_ONE {
        won = visit_four(point, 1u, won);
        if SAMPLES > 4u {
            won = visit_four(point, 5u, won);
        }
    }
    if PASS == WEIGHTS && won != EMPTY {
        weigh(point, won);
    }
}

fn weigh(point: ShadingPoint, sample: u32) {
    let s = per_pixel(scaled_edges(point.triangle, point.centre, offset_of(sample)), point.xy);
    store_barycentrics(place_of(sample, point.pixel), s.at / (s.at.x + s.at.y + s.at.z), s);
}

// Resolves one sample's depth. In the weights pass it returns the first sample that the triangle
// has won so far, or with SHADES_EACH stores the weights of every sample that it has won.
fn visit(point: ShadingPoint, sample: u32, won: u32) -> u32 {
    let edges = evaluate_edges(point.triangle, point.centre, offset_of(sample));
    let depth_key = evaluate_depth(point.triangle, point.centre, offset_of(sample));
    let place = place_of(sample, point.pixel);
    var first = won;
    if ((edges.x | edges.y | edges.z) >= 0) & (won == EMPTY) {
        if PASS == WEIGHTS && SHADES_EACH {
            if winner_at(place) == point.triangle.id {
                weigh(point, sample);
            }
        } else if PASS == WEIGHTS {
            first = select(EMPTY, sample, winner_at(place) == point.triangle.id);
        } else if competes(place, depth_key) {
            atomicMin(&visibility[word_of(place)], pack(depth_key, point.triangle.id));
        }
    }
    return first;
}

// Without a loop, every offset is a constant.
fn visit_four(point: ShadingPoint, first: u32, won: u32) -> u32 {
    let after_two = visit(point, first + 1u, visit(point, first, won));
    return visit(point, first + 3u, visit(point, first + 2u, after_two));
}
