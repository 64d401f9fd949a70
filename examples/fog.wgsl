// Fog that thickens with depth. uniforms[0] is its linear colour, and uniforms[1] is the depth at which
// it starts and its density. The command takes this file too, with `--shader`.

fn shade(fragment: Fragment) -> vec4f {
    let clarity = exp(-max(fragment.depth - uniforms[1].x, 0.0) * uniforms[1].y);
    return vec4f(mix(uniforms[0].rgb, fragment.color.rgb, clarity), fragment.color.a);
}
