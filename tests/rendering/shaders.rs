//! Custom shading, as WGSL on the GPU backend and as a closure on the CPU backend.

use std::sync::LazyLock;

use adjugate::glam::{DVec2, DVec3, Vec3, Vec4Swizzles};
use adjugate::{Backend, Error, Fragment, Instance, Options, Renderer, Shader, Triangles};
use libtest_mimic::Trial;

use crate::common::sampler::srgb;
use crate::common::scenes::{self, View};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{assert_colors, assert_same, drawn_share, lookup};
use crate::kit::rays::Caster;
use crate::kit::shot::{BLACK, Shot, material, paint, rectangle, uvs};
use crate::kit::showcase::showcase;
use crate::support::trials;

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        every_input_against_rays,
        the_built_in_colour_comes_first,
        alpha_counts_only_on_translucent_materials,
        clip_space_triangles_can_be_shaded,
        a_shader_may_use_any_name, a_shader_may_hide_built_ins_from_itself_alone,
        a_shader_in_the_wrong_form_is_refused,
    ]
    .chain(trials![errors_point_at_the_users_line])
    .collect()
}

/// Shows the input that `uniforms[0].x` picks. Derivatives are magnified around a half.
static INSPECTOR: LazyLock<Shader> = LazyLock::new(|| {
    let source = "
        fn pick(f: Fragment) -> vec3f {
            switch u32(uniforms[0].x) {
                case 0u: { return f.position / 8.0 + 0.5; }
                case 1u: { return f.normal / 2.0 + 0.5; }
                case 2u: { return vec3(f.uv, f.depth / 8.0); }
                case 3u: { return vec3(f.uv_dx, f.uv_dy.x) * 4.0 + 0.5; }
                case 4u: { return f.barycentrics; }
                case 5u: { return f.barycentrics_dx * 4.0 + 0.5; }
                case 6u: { return f.barycentrics_dy * 4.0 + 0.5; }
                case 7u: { return vec3(vertex_attribute(1u), vertex_attribute(2u), f.uv_dy.y * 4.0 + 0.5); }
                case 8u: { return vec3(vertex_attribute_dx(1u), vertex_attribute_dy(1u), vertex_attribute_dx(9u)) * 4.0 + 0.5; }
                case 9u: { return vec3(vec2f(f.pixel) / 64.0, f32(f.is_front)); }
                case 10u: { return vec3(f32(f.triangle), f32(f.instance), 0.0) / 8.0; }
                case 11u: { return f.base_color.rgb * uniforms[1].rgb + uniforms[63].rgb; }
                default: { return f.color.rgb; }
            }
        }
        fn shade(f: Fragment) -> vec4f { return vec4(pick(f), f.color.a * uniforms[0].w); }";
    let pick = |f: &Fragment<'_>| match f.uniforms[0].x as u32 {
        0 => f.position / 8.0 + 0.5,
        1 => f.normal / 2.0 + 0.5,
        2 => f.uv.extend(f.depth / 8.0),
        3 => f.uv_dx.extend(f.uv_dy.x) * 4.0 + 0.5,
        4 => f.barycentrics,
        5 => f.barycentrics_dx * 4.0 + 0.5,
        6 => f.barycentrics_dy * 4.0 + 0.5,
        7 => Vec3::new(f.attribute(1), f.attribute(2), f.uv_dy.y * 4.0 + 0.5),
        8 => Vec3::new(f.attribute_dx(1), f.attribute_dy(1), f.attribute_dx(9)) * 4.0 + 0.5,
        9 => (f.pixel.as_vec2() / 64.0).extend(f.is_front.into()),
        10 => Vec3::new(f.triangle as f32, f.instance as f32, 0.0) / 8.0,
        11 => f.base_color.xyz() * f.uniforms[1].xyz() + f.uniforms[63].xyz(),
        _ => f.color.xyz(),
    };
    let shader = Shader::wgsl("inspector.wgsl", source).unwrap();
    shader.with_closure(move |f| pick(f).extend(f.color.w * f.uniforms[0].w).into())
});

fn inspect(options: &mut Options, input: u8, alpha: f32) {
    options.outputs.color = true;
    options.shader = Some(INSPECTOR.clone());
    options.uniforms = vec![[input.into(), 0.0, 0.0, alpha], [0.5, 1.0, 0.25, 0.0]];
}

/// A steeply tilted rectangle, from the front and from the back.
fn every_input_against_rays(renderer: &mut Renderer) {
    let place =
        |uv: DVec2| DVec3::new(4.0 * uv.x - 2.0, 1.5 - 3.0 * uv.y, 2.0 * uv.x + 2.0 * uv.y - 2.0);
    let shape = Shape::sheet([1, 1], |u, v| place(DVec2::new(u, v)));
    let corner_uvs = uvs(0.0, 1.0);
    let attributes = corner_uvs.iter().flat_map(|&[u, v]| [9.0, 0.7 * u + 0.3 * v]).collect();
    let mesh = shape.clone().into_mesh().with_uvs(corner_uvs.clone()).unwrap();
    let mesh = mesh.with_attributes(2, attributes).unwrap();
    for side in [1.0, -1.0] {
        let camera =
            scenes::camera(DVec3::new(0.3, 0.2, 5.0 * side), DVec3::ZERO, 45.0, [1.0, 9.0]);
        let mut shot = Shot::of(View { shape: Shape::default(), camera }, [64, 36]);
        let base = shot.scene.add_material(material(|it| it.base_color = [0.8, 0.4, 0.6, 1.0]));
        let instance =
            Instance::new(shot.scene.add_mesh(mesh.clone())).with_material(base.unwrap());
        shot.scene.add_instance(instance.with_object(5)).unwrap();
        let (caster, plain) = (Caster::new(&shape, &shot.camera), shot.render(renderer));
        assert!(drawn_share(&plain) > 0.15);
        let id = lookup(&plain, plain.ids());
        let inputs = |triangle: usize, pixel: DVec2| {
            let corners = shape.triangles[triangle]
                .map(|i| DVec2::from(corner_uvs[i as usize].map(f64::from)));
            let uv_of = |weights: DVec3| (0..3).map(|i| weights[i] * corners[i]).sum::<DVec2>();
            let hit = caster.meet(triangle, pixel);
            let [dx, dy] = DVec2::AXES.map(|axis| {
                (caster.meet(triangle, pixel + 1e-5 * axis).weights - hit.weights) * 1e5
            });
            let [uv, uv_dx, uv_dy] = [hit.weights, dx, dy].map(uv_of);
            let attribute = |uv: DVec2| 0.7 * uv.x + 0.3 * uv.y;
            [
                place(uv) / 8.0 + 0.5,
                side * DVec3::new(-6.0, 8.0, 12.0).normalize() / 2.0 + 0.5,
                uv.extend(hit.depth / 8.0),
                uv_dx.extend(uv_dy.x) * 4.0 + 0.5,
                hit.weights,
                dx * 4.0 + 0.5,
                dy * 4.0 + 0.5,
                DVec3::new(attribute(uv), 0.0, uv_dy.y * 4.0 + 0.5),
                DVec3::new(attribute(uv_dx), attribute(uv_dy), 0.0) * 4.0 + 0.5,
                (pixel / 64.0).extend((side > 0.0).into()),
                DVec3::new(triangle as f64, 5.0, 0.0) / 8.0,
                DVec3::new(0.4, 0.4, 0.15),
            ]
        };
        for input in 0..12 {
            inspect(&mut shot.options, input, 1.0);
            assert_colors(
                &shot.render(renderer),
                &format!("input {input}, side {side}"),
                |x, y| match id(x, y) {
                    adjugate::EMPTY => [0; 4],
                    id => srgb(
                        inputs(id as usize, DVec2::new(x.into(), y.into()))[usize::from(input)]
                            .extend(1.0),
                    ),
                },
            );
        }
    }
}

fn the_built_in_colour_comes_first(renderer: &mut Renderer) {
    let mut shot = showcase(96, 54);
    shot.options.samples = 4;
    let expected = shot.render(renderer);
    inspect(&mut shot.options, 99, 1.0);
    assert_same(&shot.render(renderer), &expected, "a shader that changes nothing");
}

fn alpha_counts_only_on_translucent_materials(renderer: &mut Renderer) {
    let mut shot = Shot::flat(2, 1);
    shot.add(rectangle([0.0; 2], [1.0; 2], 1.0), paint([1.0; 4]));
    shot.add(rectangle([1.0, 0.0], [2.0, 1.0], 1.0), paint([1.0, 1.0, 1.0, 0.8]));
    shot.options.background = BLACK;
    for (factor, grey) in [(0.625, 188), (50.0, 255), (-1.0, 0)] {
        inspect(&mut shot.options, 99, factor);
        let expected = [[255; 4], [grey, grey, grey, 255]];
        assert_colors(&shot.render(renderer), &format!("times {factor}"), |x, _| {
            expected[x as usize]
        });
    }
}

fn clip_space_triangles_can_be_shaded(renderer: &mut Renderer) {
    let positions = [[-1.0, -1.0, 0.5, 1.0], [3.0, -1.0, 0.5, 1.0], [-1.0, 3.0, 0.5, 1.0]];
    let attributes = [0.0, 0.0, 0.25, 0.0, 2.0, 0.25, 0.0, 0.0, 0.25];
    let input = Triangles::new(&positions, &[[0, 1, 2]]).with_attributes(3, &attributes);
    let mut options = Options::new(16, 4);
    inspect(&mut options, 7, 1.0);
    assert_colors(&renderer.rasterize(&input, &options).unwrap(), "attributes", |column, _| {
        srgb([(f64::from(column) + 0.5) / 16.0, 0.25, 0.5, 1.0].into())
    });
}

/// Names that a renderer's own shaders are likely to have must not collide with the user's.
fn a_shader_may_use_any_name(renderer: &mut Renderer) {
    let source = "
        struct Light { color: vec3f }
        struct Material { light: Light }
        const EMPTY = 0.5;
        var<private> materials: Material;
        fn main() { materials = Material(Light(vec3(EMPTY))); }
        fn fetch() -> vec3f { main(); return materials.light.color; }
        fn shade(fragment: Fragment) -> vec4f { return vec4(fetch(), 1.0); } // no line end follows";
    let mut shot = Shot::flat(2, 2);
    shot.add(shot.backdrop(1.0), paint([1.0; 4]));
    shot.options.shader =
        Some(Shader::wgsl("names.wgsl", source).unwrap().with_closure(|_| [0.5; 4]));
    assert_colors(&shot.render(renderer), "grey", |_, _| [188, 188, 188, 255]);
}

/// The renderer's own lighting and filtering call each of these, and must get the real ones.
fn a_shader_may_hide_built_ins_from_itself_alone(renderer: &mut Renderer) {
    let source = "
        fn dot(a: vec3f, b: vec3f) -> f32 { return 0.25; }
        fn mix(a: f32, b: f32, c: f32) -> f32 { return 2.0; }
        fn floor(x: vec2f) -> vec2f { return vec2f(2.0); } /* fn max /* const min */ fn abs */
        fn saturate(x: f32) -> f32 { return clamp(x, 0.0, 1.0); }
        const step = 0.5; const color = 1.0; const x = 1.0; const size = 16; const user_step = 2.0;
        alias vec2u = f32;
        var<private> uniforms: vec2u = 1.0;
        struct select { @size(size) color: f32, step: f32 }
        fn shade(fragment: Fragment) -> vec4f {
            let pair = select(color, step);
            let one = dot(vec3f(), vec3f()) * mix(0.0, 0.0, 0.0) * floor(vec2f()).x * max(x, abs(0.0));
            return fragment.color * saturate(9.0) * one * pair.color * pair.step * user_step * uniforms;
        }";
    let mut shot = showcase(48, 27);
    let expected = shot.render(renderer);
    let shader = Shader::wgsl("names.wgsl", source).unwrap();
    shot.options.shader = Some(shader.with_closure(|fragment| fragment.color.into()));
    assert_same(&shot.render(renderer), &expected, "a shader that changes nothing");
    let error =
        Shader::wgsl("a.wgsl", "const step = 1;\nconst b = step(2);").unwrap_err().to_string();
    assert!(error.contains("a.wgsl:2") && error.contains("const b = step(2);"), "{error}");
}

fn a_shader_in_the_wrong_form_is_refused(renderer: &mut Renderer) {
    let (shader, missing) = match renderer.backend() {
        Backend::Cpu => (
            Shader::wgsl("a", "fn shade(f: Fragment) -> vec4f { return f.color; }").unwrap(),
            "closure",
        ),
        _ => (Shader::closure(|f| f.color.into()), "WGSL"),
    };
    assert!(!shader.runs_on(renderer.backend()));
    let Shot { scene, camera, mut options } = Shot::flat(2, 2);
    options.shader = Some(shader);
    let error = renderer.render(&scene, &camera, &options).unwrap_err();
    assert!(matches!(&error, Error::Unsupported(cause) if cause.contains(missing)), "{error:?}");
}

fn errors_point_at_the_users_line() {
    let with_line_4 = |line| {
        format!(
            "// fog\n\nfn shade(f: Fragment) -> vec4f {{\n    {line}\n    return f.color;\n}}\n"
        )
    };
    let sources = [
        (with_line_4("let x = ;"), "fog.wgsl:4"),
        (with_line_4("let x = f.colour;"), "fog.wgsl:4"),
        (with_line_4("let x = haze(f.depth);"), "fog.wgsl:4"),
        (with_line_4("let x: u32 = f.depth;"), "fog.wgsl:4"),
        (with_line_4("let x = f.uv + f.normal;"), "fog.wgsl:4"),
        (with_line_4("let x = dpdx(f.depth);"), "fog.wgsl:4"),
        (with_line_4("let x = ;").replace('\n', "\r\n"), "fog.wgsl:4"),
        ("\nfn shade(f: Fragment) -> f32 { return 1.0; }".into(), "fog.wgsl:2"),
        (
            "\n@group(0) @binding(0) var<storage> a: u32;\n".to_owned() + &with_line_4(""),
            "fog.wgsl:2",
        ),
        ("\nfn shade(f: Fragment) -> vec4f { return f.color;".into(), "fog.wgsl:2"),
        (String::new(), "fn shade("),
    ];
    assert!(Shader::wgsl("fog.wgsl", &with_line_4("")).is_ok());
    for (source, place) in sources {
        let error = Shader::wgsl("fog.wgsl", &source).unwrap_err();
        assert!(matches!(&error, Error::Shader(text) if text.contains(place)), "{source}\n{error}");
    }
}
