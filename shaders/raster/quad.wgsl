// A tiny record of more than one pixel.

fn load_triangle(index: u32) -> Triangle {
    let address = tiny_address(index);
    let words = record(address);
    return unpack_tiny(words.xyz, words.w, record(address + 1u), address + 2u);
}
