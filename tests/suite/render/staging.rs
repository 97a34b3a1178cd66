//! The plane as a part of the scene, and what else a picture can hold.

use image::RgbaImage;

use super::{BOX, Exr, assert_mentions, folder_with, render, render_to, words};

/// A box on which u = x, seen along −z by 40 × 40 pixels that are 0.05 across. Its grey scale is
/// that of [`grey`].
const CUBE: &str = "film = { resolution = 40, samples = 1 }\n\
    camera = { type = 'orthographic', position = [0, 0, 5], look_at = [0, 0, 0], height = 2 }\n\
    plane = { center = [0, 0, 0], normal = [0, 0, 1], colormap = 'gray', range = [-0.5, 0.5] }\n\
    [[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'x' }]\n[[integrator]]\ntype = 'wob-cached'\n";

/// The linear colour of the value `u` on that scale.
fn grey(u: f64) -> f64 {
    let encoded = f64::from(colorous::GREYS.eval_continuous(0.5 - u).r) / 255.0;
    ((encoded + 0.055) / 1.055).powf(2.4)
}

/// The x of a column's middle.
fn x_of(column: usize) -> f64 {
    0.05 * (column as f64 - 19.5)
}

fn png(scene: &str, flags: &str) -> RgbaImage {
    let folder = folder_with(scene);
    folder.succeed(&words(&format!("render scene.toml -o out.png {flags}")));
    image::open(folder.path("out.png")).unwrap().into_rgba8()
}

#[track_caller]
fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found}, and not {wanted}");
}

#[test]
fn a_shape_shades_the_plane_beside_it_and_keeps_its_hue() {
    let scene = "film = { resolution = 64, samples = 1 }\nproblem.domain = 'exterior'\n\
        camera = { type = 'orthographic', position = [0, 0, 5], height = 8 }\n\
        plane = { size = 9, normal = [0, 0, 1], center = [0, 0, 0], range = [-9, 1] }\n\
        [[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 0 }]\n[[integrator]]\ntype = 'wob-cached'\n";
    for light in ["type = 'ao'", "type = 'path'\n[environment]\nemission = 1"] {
        let scene = format!("{scene}[[integrator]]\n{light}");
        let (shaded, plain) = (render(&scene, ""), render(&scene, "--set plane.shadows=false"));
        let share = |name: &str, pixel: usize| shaded[name][pixel] / plain[name][pixel];
        let (beside, corner) = (32 * 64 + 36, 0);
        assert!((0.35..0.85).contains(&share("G", beside)), "{}", share("G", beside));
        assert_near(share("R", beside), share("G", beside), 1e-5);
        assert_near(share("G", corner), 1.0, 0.01);
        assert_eq!(shaded["wob-cached.u"], plain["wob-cached.u"]);
    }
}

#[test]
fn the_line_between_a_section_and_painted_faces_is_unbroken() {
    // The section covers x < 0 of a face that is painted all over, and its edge crosses a pixel.
    let ink = |shift: f64| -> f64 {
        let flags = format!(
            "--set film.paint=both --set plane.size=1 --set plane.center=[{},0,0.5] \
             --set shape.0.boundary.0.dirichlet=0.25 --set plane.cutaway=false",
            shift - 0.5
        );
        let exr = render(CUBE, &flags);
        let green = |name: &str, column: usize| exr[name][20 * 40 + column];
        // Without the line, the colour would go from one side's to the other's at the edge.
        let (left, right, passed) = (green("G", 15), green("G", 25), shift / 0.05);
        let plain = (3.0 + passed) * left + (3.0 - passed) * right;
        (plain - (17..23).map(|column| green("G", column)).sum::<f64>()) / left
    };
    let weights = [0.0, 0.0125, 0.025].map(ink);
    assert!(weights[0] > 0.2, "{weights:?}");
    weights.iter().for_each(|weight| assert_near(weight / weights[0], 1.0, 0.15));
}

#[test]
fn a_plane_shows_through_glass_and_in_a_mirror() {
    let lit = format!("{CUBE}[[integrator]]\ntype = 'path'\n");
    let glass = "--set plane.cutaway=false --set shape.0.material={type='glass'}";
    let exr = render(&lit, glass);
    for column in [12, 20, 27] {
        // Glass reflects 4% head-on.
        assert_near(exr["R"][20 * 40 + column], 0.96 * grey(x_of(column)), 0.01);
    }
    // The plane hides the sky behind it, but the layer is still all of the radiance.
    let even =
        "--set integrator.0.type=wos --set shape.0.boundary.0.dirichlet=-0.375 --samples 128";
    let exr = render(&lit, &format!("{glass} --set environment.emission=1 {even}"));
    assert_near(exr["R"][20 * 40 + 12], 0.04 + 0.96 * grey(x_of(12)), 0.015);
    assert_near(exr["path.R"][20 * 40 + 12], 1.0, 0.1);

    // From behind, the camera sees the box's section only in the mirror, at 45° to the side.
    let mirror = "[[shape]]\ntype = 'rectangle'\nsize = [3, 3]\ntranslate = [0, 0, 3]\n\
        rotate = { axis = [1, 0, 0], degrees = 135 }\nmaterial = { type = 'mirror' }";
    let camera =
        "--set camera.position=[0,-5,3] --set camera.look_at=[0,0,3] --set camera.up=[0,0,1]";
    let exr = render(&format!("{lit}{mirror}"), camera);
    for column in [12, 27] {
        assert_near(exr["R"][20 * 40 + column], grey(x_of(column)), 0.01);
    }
}

#[test]
fn a_ghost_shows_the_rim_and_leaves_the_middle_true() {
    let ball = "--set shape.0.type=sphere --set shape.0.radius=0.9 --set shape.0.segments=32 --set plane.center=[0,0,-0.6]";
    let (plain, ghosted) =
        (render(CUBE, ball), render(CUBE, &format!("{ball} --set plane.ghost=true")));
    let (middle, rim) = (20 * 40 + 20, 20 * 40 + 36);
    assert_near(ghosted["R"][middle], plain["R"][middle], 0.025);
    assert!(
        plain["R"][rim] == 1.0 && (0.4..0.9).contains(&ghosted["R"][rim]),
        "{}",
        ghosted["R"][rim]
    );
}

/// A second plane, in front of the right half of the first.
const PLANES: &str = "--set shape.0.boundary.0.dirichlet=x-z --set \
    plane=[{center=[0,0,0],normal=[0,0,1],colormap='gray',range=[-0.5,0.5],ghost=false,shadows=false},\
    {center=[0.25,0,0.3],normal=[0,0,1],size=[0.5,1]}]";

#[test]
fn a_second_plane_is_on_the_same_scale_and_the_first_gives_the_channels() {
    let exr = render(CUBE, PLANES);
    assert_near(exr["R"][20 * 40 + 14], grey(x_of(14)), 0.01);
    assert_near(exr["R"][20 * 40 + 25], grey(x_of(25) - 0.3), 0.01);
    assert_near(exr["wob-cached.u"][20 * 40 + 25], x_of(25), 0.005);
    assert!(exr["P.Z"].iter().all(|&z| z == 0.0));
}

#[test]
fn an_isosurface_lies_at_its_level() {
    // Round a ball of radius 0.4, u = 0.4 / r, so the level 0.5 is at r = 0.8.
    let flags = "--set problem.domain=exterior --set shape.0.type=sphere --set shape.0.radius=0.4 \
        --set shape.0.segments=40 --set shape.0.boundary.0.dirichlet=1 --set film.paint=boundary \
        --set plane.size=2 --set film.background=transparent --set isosurface.0.level=0.5";
    let covered = |exr: &Exr| (0.0025 * exr["A"].iter().sum::<f64>() / std::f64::consts::PI).sqrt();
    assert_near(covered(&render(CUBE, flags)), 0.8, 0.015);
    let faint = render(CUBE, &format!("{flags} --set isosurface.0.opacity=0.2"));
    // The ray goes through it twice.
    assert!((0.36..0.45).contains(&faint["A"][20 * 40 + 29]), "{}", faint["A"][20 * 40 + 29]);
}

#[test]
fn planes_and_isosurfaces_resume_and_merge() {
    let folder = folder_with(CUBE);
    let flags = format!("{PLANES} --integrator wos --set isosurface.level=0.2 --samples");
    let whole = render_to(&folder, "whole.exr", &format!("{flags} 4"));
    render_to(&folder, "resumed.exr", &format!("{flags} 2"));
    render_to(&folder, "resumed.exr", &format!("{flags} 4 --resume")).assert_matches(&whole, 1e-4);
    for shard in 0..2 {
        render_to(&folder, &format!("{shard}.exr"), &format!("{flags} 4 --shard {shard}/2"));
    }
    folder.succeed(&words("merge 0.exr 1.exr -o merged.exr"));
    Exr::read(&folder.path("merged.exr")).assert_matches(&whole, 1e-4);
}

#[test]
fn a_background_gives_an_alpha_channel() {
    let flags = "--set shape.0.max=[0.525,0.5,0.5] --set film.background=";
    let exr = render(CUBE, &format!("{flags}transparent"));
    assert_near(exr["A"][20 * 40 + 30], 0.5, 0.01);
    assert_eq!([exr["A"][0], exr["R"][0], exr["A"][20 * 40 + 20]], [0.0, 0.0, 1.0]);
    assert_eq!(png(CUBE, &format!("{flags}transparent"))[(0, 0)][3], 0);
    assert_eq!(png(CUBE, &format!("{flags}#204060"))[(0, 0)].0, [0x20, 0x40, 0x60, 255]);
}

#[test]
fn exposure_and_tone_mapping_touch_the_light_alone() {
    let lit = format!("environment.emission = 2\n{CUBE}[[integrator]]\ntype = 'path'\n");
    let exr = render(&lit, "--set film.exposure=-2");
    assert_eq!([exr["R"][0], exr["path.R"][0]], [0.5, 2.0]);
    let usual = png(&lit, "");
    // Highlights keep their order, unless they are left to clip.
    let sky = |flags: &str| png(&lit, flags)[(0, 0)][0];
    assert!(usual[(0, 0)][0] < sky("--set film.exposure=1") && sky("--set film.exposure=1") < 255);
    assert_eq!([sky("--set film.tonemap=none"), sky("--set film.tonemap=reinhard")], [255, 213]);
    assert_eq!(
        png(&lit, "--set film.exposure=3 --set film.tonemap=filmic")[(25, 20)],
        usual[(25, 20)]
    );
}

#[test]
fn a_logarithmic_scale_spreads_ratios_evenly() {
    let flags = "--set plane.center=[0,0,0.5] --set shape.0.boundary.0.dirichlet=10^(4*x) \
                 --set plane.scale=log --set plane.range=[0.01,100]";
    let exr = render(CUBE, flags);
    for column in [12, 20, 27] {
        assert_near(exr["R"][20 * 40 + column], grey(x_of(column)), 0.01);
    }
}

#[test]
fn a_painted_silhouette_is_antialiased() {
    // A black box's edge is a quarter of the way into a pixel, in front of a white one.
    let behind = "[[shape]]\ntype = 'box'\nscale = [3, 3, 1]\ntranslate = [0, 0, -2]\nboundary = [{ dirichlet = 1 }]";
    let flags = "--integrator wos --set film.paint=boundary --set shape.0.max=[0.5125,0.5,0.5] \
                 --set shape.0.boundary.0.dirichlet=-1";
    let row = &render(&format!("{CUBE}{behind}"), flags)["R"][20 * 40..];
    assert_near(row[30] / row[32], 0.75, 0.02);
}

#[test]
fn marks_labels_axes_and_arrows_are_where_they_belong() {
    let flags = "--samples 1 --integrator wob-mlt --set film.resolution=200 --set plane.size=1.2 --set plane.center=[0,0,0.5] \
        --set plane.normal=[0,0,1] --set shape.0.boundary.0.dirichlet=x+2*y --set";
    let changed = |a: &str, b: &str| {
        let [a, b] = [a, b].map(|own| png(BOX, &format!("{flags} {own}")));
        let differing = a.enumerate_pixels().filter(|&(x, y, own)| *own != b[(x, y)]);
        differing.map(|(x, y, _)| (f64::from(x), f64::from(y))).collect::<Vec<_>>()
    };
    let marks = changed("plane.extremes=false", "plane.extremes=true");
    for (x, y) in [(183.0, 17.0), (17.0, 183.0)] {
        assert!(marks.iter().filter(|own| (own.0 - x).hypot(own.1 - y) < 6.0).count() > 30);
    }
    assert!(marks.iter().all(|own| (own.1 - 100.0).abs() > 50.0));

    let label =
        changed("plane.isolines=[0.4]", "plane.isolines=[0.4] --set plane.isoline_labels=true");
    let value = |&(x, y): &(f64, f64)| 0.006 * (x - 100.0) - 0.012 * (y - 100.0);
    assert_near(label.iter().map(value).sum::<f64>() / label.len() as f64, 0.4, 0.05);

    let heads = changed("plane.streamlines=4", "plane.streamlines=4 --set plane.arrows=down");
    assert!((20..800).contains(&heads.len()), "{}", heads.len());

    // The ticks of x = −0.5, 0 and 0.5 hang from the film's lower edge.
    let image = png(BOX, &format!("{flags} plane.axes=true"));
    let ticks: Vec<u32> = (65..265).filter(|&x| image[(x, 208)][0] < 160).collect();
    assert_eq!(
        ticks.chunk_by(|a, b| a + 1 == *b).map(|own| (own[0] - 65 + 5) / 10).collect::<Vec<_>>(),
        [2, 10, 18]
    );
}

#[test]
fn one_layer_can_be_chosen() {
    let scene = format!("{BOX}[[integrator]]\ntype = 'wos'\n[[integrator]]\ntype = 'ao'");
    let exr = render(&scene, "--samples 1 --set film.layer=wos");
    let has = |name: &str| exr.channels.contains_key(name);
    assert!(has("wos.u") && has("ao.Y") && !has("heat.u"));
}

#[test]
fn what_cannot_be_drawn_is_refused_in_its_place() {
    let cases = [
        ("plane.scale=log", "above 0"),
        ("plane.arrows=dwon", "`down`"),
        ("film.background=blue", "transparent"),
        ("film.layer=wob-cahced", "`wob-cached`"),
        ("isosurface={level=0,opacity=2}", "0 to 1"),
        ("plane=[{colormap='gray'},{colormap='turbo'}]", "share"),
        ("shape.0.smooth=200", "degrees"),
        ("shape.0.type=circle --set isosurface.level=0", "2D"),
    ];
    for (slip, hint) in cases {
        let message = folder_with(CUBE).refuse(&words(&format!("render scene.toml --set {slip}")));
        assert_mentions(&message, &[hint]);
    }
}
