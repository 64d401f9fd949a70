// The light that comes through glass: refracted, blurred and absorbed.

// The shift in pixels for a ray that is displaced by `sideways`. `place` is where in the picture,
// from 0 to 1.
fn picture_shift(place: vec2f, sideways: vec3f) -> vec2f {
    let scaled = saturate(place) * vec2f(GRID - 1u);
    let cell = min(vec2u(scaled), GRID - 2u);
    var shift = vec2f();
    for (var corner = 0u; corner < 4u; corner++) {
        let xy = cell + vec2u(corner % 2u, corner / 2u);
        let weights = 1.0 - abs(scaled - vec2f(xy));
        let index = 2u * (xy.y * GRID.x + xy.x);
        let x = transmission.gradients[index].xyz;
        let y = transmission.gradients[index + 1u].xyz;
        shift += vec2f(dot(x, sideways), dot(y, sideways)) * (weights.x * weights.y);
    }
    return shift;
}

fn transmitted_level(index: u32, place: vec2f) -> vec4f {
    let level = transmission.levels[index];
    let centred = clamp(place / f32(1u << index) - 0.5, vec2f(), vec2f(level.xy));
    let xy = vec2i(centred);
    let blend = centred - vec2f(xy);
    return mix(
        mix(transmitted_texel(level, xy), transmitted_texel(level, xy + vec2i(1, 0)), blend.x),
        mix(transmitted_texel(level, xy + vec2i(0, 1)), transmitted_texel(level, xy + 1), blend.x),
        blend.y,
    );
}

fn transmitted_light(surface: Surface, lobes: Lobes, roughness: f32, point: ShadingPoint, pixel: u32) -> vec3f {
    let axes = surface.draw.placement.axes;
    let scale = (length(axes[0].xyz) + length(axes[1].xyz) + length(axes[2].xyz)) / 3.0;
    let depth = lobes.thickness * map_factor(surface, THICKNESS, false).g * scale;
    let nv = view_cosine(point);
    let inside = sqrt(1.0 - lobes.eta * lobes.eta + lobes.eta * lobes.eta * nv * nv);
    let way = (lobes.eta * nv - inside) * point.n - lobes.eta * point.v;

    let along = dot(way, point.v);
    var sideways = (way - along * point.v) * depth;
    if globals[own_view].is_perspective != 0u {
        sideways /= max(length(point.at) - min(along, 0.0) * depth, 1e-30);
    }
    let size = vec2f(transmission.levels[0].xy);
    let own = (vec2f(pixel_xy(pixel)) + 0.5) * transmission.scale + transmission.offset;
    let place = own + picture_shift(own / size, sideways);

    // At roughness 1 the blur is a sixth of the picture's longer side.
    let width = 1.0 + max(size.x, size.y) * roughness * roughness * lobes.blur / 6.0;
    let level = min(log2(width), f32(transmission.last_level));
    let fine = u32(level);
    let coarse = transmitted_level(min(fine + 1u, transmission.last_level), place);
    let seen = mix(transmitted_level(fine, place), coarse, level - f32(fine)) * transmission.sample_weight;

    // The picture and the background already include the exposure, so it is divided out.
    let over = seen + (1.0 - seen.a) * globals[own_view].background;
    let light = over.rgb / globals[own_view].exposure + (1.0 - over.a) * light_from(way, roughness * lobes.blur);
    return light * exp2(-min(lobes.absorption * depth, vec3f(100.0)));
}
