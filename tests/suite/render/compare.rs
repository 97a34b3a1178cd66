//! `compare` and `--convergence`.

use super::{BOX, Exr, assert_mentions, folder_with, render_to, words};

fn rms(values: impl Iterator<Item = f64>, mask: &[f64]) -> f64 {
    (values.map(|value| value * value).sum::<f64>() / mask.iter().sum::<f64>()).sqrt()
}

#[test]
fn compare_measures_each_layer_against_its_partner() {
    let folder = folder_with(BOX);
    let a = render_to(&folder, "a.exr", "--samples 8");
    let b = render_to(&folder, "b.exr", "--samples 64 --seed 1 --set integrator.0.name=long");
    let printed = folder.succeed(&words("compare a.exr b.exr --json -o d.exr -o d.png")).stdout;
    let figures = &serde_json::from_str::<serde_json::Value>(&printed).unwrap()["layers"][0];
    assert_eq!([&figures["name"], &figures["against"]], ["heat", "long"]);

    let differences = || a["heat.u"].iter().zip(&b["long.u"]).map(|(a, b)| a - b);
    let (error, size) =
        (rms(differences(), &a["heat.mask"]), rms(b["long.u"].iter().copied(), &a["heat.mask"]));
    let figure = |name: &str| figures[name].as_f64().unwrap();
    assert!(
        (figure("rms") - error).abs() < 1e-12
            && (figure("relative_rms") - error / size).abs() < 1e-12
    );
    assert!((0.8..1.25).contains(&(figure("stderr") / error)));
    assert!(
        differences()
            .zip(&Exr::read(&folder.path("d.exr"))["heat.u"])
            .all(|(own, file)| (own - file).abs() < 1e-6)
    );
    assert_eq!(image::image_dimensions(folder.path("d.png")).unwrap().1, 20);
}

#[test]
fn compare_refuses_pixels_that_do_not_correspond() {
    let folder = folder_with(BOX);
    render_to(&folder, "a.exr", "--samples 2");
    for (flags, cause) in [
        ("--set film.resolution=9", "resolutions differ"),
        ("--set plane.center=[0,0,0.1]", "different points"),
        ("--integrator ao", "no layers"),
    ] {
        render_to(&folder, "b.exr", &format!("--samples 2 {flags}"));
        assert_mentions(&folder.refuse(&words("compare a.exr b.exr")), &[cause]);
    }
}

#[test]
fn the_log_follows_every_solver_down_to_its_final_error() {
    let folder = folder_with(&format!(
        "{BOX}[[integrator]]\ntype = 'wos'\nname = 'a, \"b\" <&>'\n[[integrator]]\ntype = 'ao'"
    ));
    let exr =
        render_to(&folder, "out.exr", "--samples 128 --convergence log.csv --convergence log.svg");
    let mut reader = csv::Reader::from_path(folder.path("log.csv")).unwrap();
    assert_eq!(
        reader.headers().unwrap().iter().collect::<Vec<_>>().join(","),
        "layer,samples,time,error,stderr,abs_error,abs_stderr"
    );
    let rows: Vec<(String, u64, f64, f64, f64, f64, f64)> =
        reader.deserialize().map(Result::unwrap).collect();
    let curves: Vec<_> = rows.chunk_by(|a, b| a.0 == b.0).collect();
    assert_eq!(
        Vec::from_iter(curves.iter().map(|curve| &curve[0].0[..])),
        ["heat", "a, \"b\" <&>"]
    );
    for row in curves[0] {
        let scaled = row.3 * (row.1 as f64).sqrt() / (curves[0].last().unwrap().4 * 128f64.sqrt());
        assert!((0.75..1.3).contains(&scaled), "the error does not fall as 1/√N: {row:?}");
    }
    assert!(curves[0].is_sorted_by(|a, b| a.1 < b.1 && a.2 < b.2));
    let error = rms(exr["heat.error"].iter().copied(), &exr["heat.mask"]);
    assert!((curves[0].last().unwrap().5 / error - 1.0).abs() < 1e-5);
    assert_mentions(
        &std::fs::read_to_string(folder.path("log.svg")).unwrap(),
        &["a, &quot;b&quot; &lt;&amp;&gt;", "<polyline"],
    );
}

#[test]
fn a_reference_stands_in_for_the_exact_solution() {
    let folder = folder_with(BOX);
    render_to(&folder, "reference.exr", "--samples 8");
    let outcome = folder.succeed(&words(
        "render scene.toml --samples 8 --reference reference.exr --convergence log.csv",
    ));
    assert_mentions(
        &outcome.stderr,
        &["wrote scene.exr, scene.png, log.csv: 8 samples in", "against the reference 0%"],
    );
    assert_eq!(outcome.stderr.lines().count(), 1);
    assert_mentions(
        &folder.refuse(&words("render scene.toml --reference scene.exr")),
        &["one of the inputs"],
    );
}
