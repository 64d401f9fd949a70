// Where each sample of a pixel has its colour from.

const CENTRE = 0u;
const NOTHING = 15u;

// As `shaded`, and zero where the centre is empty.
@group(0) @binding(26) var<storage> centres: array<vec4u>;
// Four bits for each sample: the number of the sample that was shaded for it, or one of the above.
@group(0) @binding(27) var<storage, read_write> sources: array<u32>;

fn source_of(all: u32, sample: u32) -> u32 {
    return (all >> (4u * sample - 4u)) & 15u;
}
