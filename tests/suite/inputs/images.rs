//! Images, vertex colours and OBJ's materials, read as their formats say.

use exr::prelude::*;
use wobtrace::glam::{DVec3, dvec3};

use super::model::Model;
use super::{value_at, writers};
use crate::program::Folder;

/// A tetrahedron whose texture coordinates are x and y, with a face on z = 0.
const TETRAHEDRON: &str = "v 0 0 0\nv 2 0 0\nv 0 2 0\nv 0 0 1\nvt 0 0\nvt 2 0\nvt 0 2\n\
    usemtl my skin\nf 1/1 3/3 2/2\nusemtl plain\nf 1/1 2/2 4/1\nf 2/2 3/3 4/1\nf 1/1 4/1 3/3\n";

/// A texture's value at these coordinates, and the run's messages.
fn look_up(folder: &Folder, texture: &str, [u, v]: [f64; 2]) -> (DVec3, String) {
    folder.write("a.obj", format!("mtllib my paints.mtl\n{TETRAHEDRON}"));
    let scene = format!(
        "[[shape]]\ntype = 'mesh'\nfile = 'a.obj'\nboundary = [{{ dirichlet = {texture} }}]"
    );
    value_at(folder, &scene, &format!("{u},{v},0"))
}

fn image(name: &str) -> String {
    format!("{{ type = 'image', file = '{name}' }}")
}

/// A PNG of one pixel.
fn png(folder: &Folder, pixel: &[u8], tag: impl FnOnce(&mut png::Encoder<std::fs::File>)) {
    let mut encoder = png::Encoder::new(std::fs::File::create(folder.path("a.png")).unwrap(), 1, 1);
    encoder.set_color([png::ColorType::Grayscale, png::ColorType::GrayscaleAlpha][pixel.len() - 1]);
    tag(&mut encoder);
    encoder.write_header().unwrap().write_image_data(pixel).unwrap();
}

#[test]
fn a_png_is_made_linear_by_its_own_gamma() {
    let (folder, stored, srgb) = (Folder::new(), 64.0f64 / 255.0, 0.051_269);
    for (gamma, key, exact) in [
        (None, "", srgb),
        (Some(0.45455), "", srgb),
        (Some(1.0), "", stored),
        (Some(1.0 / 1.8), "", stored.powf(1.8)),
        (Some(1.0), ", srgb = true", srgb),
        (Some(0.5), ", srgb = false", stored),
    ] {
        png(&folder, &[64], |own| {
            gamma.map_or((), |g| own.set_source_gamma(png::ScaledFloat::new(g)))
        });
        let found =
            look_up(&folder, &format!("{{ type = 'image', file = 'a.png'{key} }}"), [0.5; 2]).0;
        assert!((found.x - exact).abs() < 1e-5, "{gamma:?}{key}: {found}");
    }
}

#[test]
fn alpha_gets_a_note_only_where_it_would_show() {
    let folder = Folder::new();
    for alpha in [0, 254, 255] {
        png(&folder, &[255, alpha], |_| ());
        let (value, messages) = look_up(&folder, &image("a.png"), [0.5; 2]);
        assert!(value.x == 1.0 && messages.contains("alpha is not read") == (alpha < 255));
        assert_eq!(folder.succeed(&["check", "s.toml"]).stderr.contains("alpha"), alpha < 255);
    }
}

#[test]
fn a_jpeg_is_turned_as_its_exif_says() {
    let (folder, mut plain) = (Folder::new(), std::io::Cursor::new(Vec::new()));
    let corner = image::GrayImage::from_fn(32, 16, |x, y| [255 * u8::from(x < 16 && y < 8)].into());
    corner.write_to(&mut plain, image::ImageFormat::Jpeg).unwrap();
    // Where each orientation shows the first row's first pixel.
    for (orientation, uv) in
        [(1, [0.2, 0.8]), (2, [0.8, 0.8]), (3, [0.8, 0.2]), (6, [0.8, 0.8]), (8, [0.2, 0.2])]
    {
        let head =
            b"\xff\xd8\xff\xe1\0\x22Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
        folder.write("a.jpg", [&head[..], &[orientation], &[0; 6], &plain.get_ref()[2..]].concat());
        assert!(look_up(&folder, &image("a.jpg"), uv).0.x > 0.9, "{orientation}");
    }
}

/// An EXR that shows 4 × 4 pixels, and has constant data for the 2 × 2 from `corner`.
fn exr(folder: &Folder, channels: &[(&str, f32)], corner: (i32, i32)) {
    let channel =
        |&(name, value): &(&str, f32)| AnyChannel::new(name, FlatSamples::F32(vec![value; 4]));
    let channels = AnyChannels::sort(channels.iter().map(channel).collect());
    let attributes = LayerAttributes::default().with_position(corner.into());
    let layer = Layer::new((2, 2), attributes, Encoding::UNCOMPRESSED, channels);
    let shown = ImageAttributes::new(IntegerBounds::new((10, 20), (4, 4)));
    Image::new(shown, layer).write().to_file(folder.path("a.exr")).unwrap();
}

#[test]
fn an_exr_may_be_grey_layered_or_cropped() {
    let folder = Folder::new();
    let layered = [("skin.R", 1.0), ("skin.G", 2.0), ("skin.B", 3.0), ("Z", 9.0)];
    for (channels, exact) in [
        (&[("Y", 0.25)][..], DVec3::splat(0.25)),
        (&[("height", -4.0)], DVec3::splat(-4.0)),
        (&layered, dvec3(1.0, 2.0, 3.0)),
        (&[&layered[..], &[("R", 4.0), ("G", 5.0), ("B", 6.0)]].concat(), dvec3(4.0, 5.0, 6.0)),
    ] {
        // The data start within the top right quarter, and run out of the picture.
        exr(&folder, channels, (13, 19));
        assert_eq!(look_up(&folder, &image("a.exr"), [0.9, 0.9]).0, exact);
        assert_eq!(look_up(&folder, &image("a.exr"), [0.6, 0.6]).0, DVec3::ZERO);
    }
    exr(&folder, &[("U", 0.0), ("V", 0.0)], (0, 0));
    assert!(folder.refuse(&["check", "s.toml"]).contains("R, G and B"));
}

#[test]
fn an_image_within_the_limit_loads() {
    use std::io::Write;
    // Its 184 million pixels take more than a decoder allows by default.
    const SIDE: usize = 13_568;
    let folder = Folder::new();
    let file = std::io::BufWriter::new(std::fs::File::create(folder.path("a.png")).unwrap());
    let mut encoder = png::Encoder::new(file, SIDE as u32, SIDE as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fastest);
    let mut writer = encoder.write_header().unwrap().into_stream_writer().unwrap();
    let row = [255, 0, 0].repeat(SIDE);
    (0..SIDE).for_each(|_| writer.write_all(&row).unwrap());
    writer.finish().unwrap();
    folder.write("s.toml", format!("[[shape]]\ntype = 'box'\nemission = {}", image("a.png")));
    folder.succeed(&["check", "s.toml"]);
}

#[test]
fn a_bright_pixel_is_found_in_a_large_image() {
    let folder = Folder::new();
    let spot =
        image::GrayImage::from_fn(1000, 700, |x, y| [255 * u8::from((x, y) == (333, 444))].into());
    spot.save(folder.path("a.png")).unwrap();
    let entries =
        format!("{{ where = 'nz < -0.5', neumann = {} }}, {{ dirichlet = 0 }}", image("a.png"));
    let scene = folder.write("s.toml", format!("[[shape]]\ntype = 'box'\nboundary = [{entries}]"));
    let file = wobtrace::SceneFile::open(scene, &wobtrace::built_in()).unwrap();
    let domain = &file.scene().domains()[0];
    let flux = |piece: &wobtrace::Piece| {
        piece.simplex.area() * domain.condition_on(piece, piece.simplex.center()).value.x
    };
    let total: f64 = domain.smooth_pieces().pieces.iter().map(flux).sum();
    assert!((700_000.0 * total - 1.0).abs() < 0.01, "{total}");
}

#[test]
fn vertex_colours_run_from_0_to_1() {
    let folder = Folder::new();
    let text = writers::obj(&Model::step());
    let (vertices, faces) = text.split_at(text.find('f').unwrap());
    for (written, exact) in
        [("51 102 255", dvec3(0.2, 0.4, 1.0)), ("0.5 1 1.5", dvec3(0.5, 1.0, 1.5))]
    {
        folder.write("a.obj", vertices.replace('\n', &format!(" {written}\n")) + faces);
        for texture in ["{ type = 'vertex', attribute = 'color' }", "{ type = 'model' }"] {
            let scene = format!(
                "[[shape]]\ntype = 'mesh'\nfile = 'a.obj'\nboundary = [{{ dirichlet = {texture} }}]"
            );
            assert!(value_at(&folder, &scene, "1,0,1").0.abs_diff_eq(exact, 1e-6), "{written}");
        }
    }
}

#[test]
fn an_obj_takes_its_colours_from_its_library() {
    let folder = Folder::new();
    let paint = |right: u8| {
        let halves = image::GrayImage::from_fn(2, 1, |x, _| [right * x as u8].into());
        halves.save(folder.path("my skin.png")).unwrap();
    };
    let library = |options: &str| {
        let map = format!("map_Kd {options} C:\\art\\my skin.png # from elsewhere");
        folder.write(
            "my paints.mtl",
            format!("newmtl plain\nKd 0.3\nnewmtl my skin\nKd 1 0.5 0\n{map}\n"),
        );
    };
    paint(255);
    for (options, u, exact) in
        [("", 0.9, 1.0), ("", 1.1, 0.0), ("-clamp on", 1.1, 1.0), ("-s 2 1 1 -o 0.5", 0.2, 1.0)]
    {
        library(options);
        let found = look_up(&folder, "{ type = 'model' }", [u, 0.3]).0;
        assert!(found.abs_diff_eq(exact * dvec3(1.0, 0.5, 0.0), 1e-6), "{options}: {found}");
    }
    let scene = std::fs::read_to_string(folder.path("s.toml")).unwrap();
    let subdivided = format!("film.resolution = 4\n{scene}\nsubdivide = 2");
    assert!(value_at(&folder, &subdivided, "0.5,0,0.2").0.abs_diff_eq(DVec3::splat(0.3), 1e-9));

    let render =
        ["render", "s.toml", "-o", "out.exr", "--samples", "1", "--integrator", "wos", "--resume"];
    folder.succeed(&render);
    paint(254);
    assert!(folder.refuse(&render).contains("differ"));
    paint(255);
    folder.succeed(&render);
    library("");
    assert!(folder.refuse(&render).contains("differ"));

    // A missing file matters only to a scene that reads it.
    for missing in ["my skin.png", "my paints.mtl"] {
        std::fs::remove_file(folder.path(missing)).unwrap();
        assert!(folder.refuse(&["check", "s.toml"]).contains(missing));
        folder.succeed(&["check", "a.obj"]);
    }
}
