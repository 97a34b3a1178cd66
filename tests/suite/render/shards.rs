//! `--shard` and `merge`.

use super::{BOX, Exr, assert_mentions, folder_with, render_to, words};
use crate::program::Folder;

/// Renders every shard of a run, and merges them.
fn merged(folder: &Folder, count: usize, flags: &str) -> Exr {
    let parts: Vec<String> = (0..count).map(|index| format!("part-{index}.exr")).collect();
    for (index, part) in parts.iter().enumerate() {
        render_to(folder, part, &format!("--shard {index}/{count} {flags}"));
    }
    folder.succeed(&words(&format!("merge {} -o merged.exr -o merged.png", parts.join(" "))));
    Exr::read(&folder.path("merged.exr"))
}

#[test]
fn every_integrators_shards_add_up_to_one_run() {
    let folder = folder_with(&format!("{BOX}[environment]\nemission = 'y + 1'"));
    for plugin in wobtrace::built_in() {
        let flags = format!("--integrator {} --samples 10", plugin.name());
        merged(&folder, 3, &flags).assert_matches(&render_to(&folder, "whole.exr", &flags), 1e-5);
    }
}

#[test]
fn shards_take_their_share_even_if_that_is_nothing() {
    let folder = folder_with(BOX);
    let flags = "--samples 4 --set camera.type=perspective --set integrator.1.type=ao --set film.paint=both";
    let whole = render_to(&folder, "whole.exr", &format!("{flags} -o whole.png"));
    merged(&folder, 5, flags).assert_matches(&whole, 1e-5);
    let samples = |index| {
        Exr::read(&folder.path(&format!("part-{index}.exr"))).header["wobtrace.samples"].clone()
    };
    assert_eq!([0, 3, 4].map(samples), ["1", "1", "0"]);
    let [whole, merged] =
        ["whole.png", "merged.png"].map(|name| image::open(folder.path(name)).unwrap().into_rgb8());
    assert!(
        whole.dimensions() == merged.dimensions()
            && whole.iter().zip(&*merged).all(|(a, b)| a.abs_diff(*b) <= 1)
    );
}

#[test]
fn shards_meet_an_error_goal_together() {
    let folder = folder_with(BOX);
    let samples = |exr: Exr| exr.header["wobtrace.samples"].parse::<f64>().unwrap();
    let ratio = samples(merged(&folder, 4, "--error 0.008"))
        / samples(render_to(&folder, "whole.exr", "--error 0.008"));
    assert!((0.75..1.35).contains(&ratio), "{ratio}");
}

#[test]
fn independent_runs_are_weighted_by_their_samples() {
    let folder = folder_with(BOX);
    let (short, long) = (
        render_to(&folder, "a.exr", "--samples 4"),
        render_to(&folder, "b.exr", "--samples 12 --seed 7"),
    );
    assert_mentions(
        &folder.succeed(&words("merge a.exr b.exr -o ab.exr")).stderr,
        &["wrote ab.exr: 16 samples"],
    );
    let both = Exr::read(&folder.path("ab.exr"));
    for name in ["heat.u", "heat.error"] {
        let mean = short[name].iter().zip(&long[name]).map(|(a, b)| 0.25 * a + 0.75 * b);
        assert!(mean.zip(&both[name]).all(|(mean, merged)| (mean - merged).abs() < 1e-6));
    }
    assert_mentions(
        &folder.refuse(&words("merge ab.exr b.exr -o again.exr")),
        &["seed 7", "repeated"],
    );
    assert_mentions(&folder.refuse(&words("render scene.toml -o ab.exr --resume")), &["merged"]);
}

#[test]
fn merging_names_missing_repeated_and_foreign_shards() {
    let folder = folder_with(BOX);
    merged(&folder, 4, "--samples 4");
    render_to(&folder, "other.exr", "--samples 4 --shard 1/4 --set shape.0.scale=2");
    render_to(&folder, "half.exr", "--samples 4 --shard 1/2");
    render_to(&folder, "seeded.exr", "--samples 4 --shard 3/4 --seed 1");
    std::fs::copy(folder.path("part-1.exr"), folder.path("copy.exr")).unwrap();
    let cases: [(&str, &[&str]); 6] = [
        ("part-0.exr part-2.exr", &["1/4, 3/4", "missing"]),
        ("part-0.exr part-1.exr copy.exr", &["1/4", "repeated", "part-1.exr", "copy.exr"]),
        ("part-0.exr other.exr", &["other.exr", "foreign"]),
        ("part-0.exr half.exr", &["half.exr", "foreign"]),
        ("part-0.exr part-1.exr part-2.exr seeded.exr", &["shard 3/4 is missing", "seeded.exr"]),
        ("part-0.exr scene.toml", &["scene.toml", "EXR"]),
    ];
    for (parts, causes) in cases {
        assert_mentions(&folder.refuse(&words(&format!("merge {parts} -o out.exr"))), causes);
    }
    assert!(!folder.path("out.exr").exists());
}

#[test]
fn a_shard_that_has_not_begun_its_tiles_is_refused() {
    let folder = folder_with(&BOX.replace("\"wos\"", "\"wob-cached\""));
    for index in 0..2 {
        let flags = format!("--samples 1 --shard {index}/2 --set film.resolution=40");
        render_to(&folder, &format!("{index}.exr"), &flags);
    }
    let merge = words("merge 0.exr 1.exr -o whole.exr");
    folder.succeed(&merge);

    // This is the record of a run that was interrupted when only another solver had had a pass.
    let mut bytes = std::fs::read(folder.path("1.exr")).unwrap();
    let count = br#""name":"heat","samples":1"#;
    let start = bytes.windows(count.len()).position(|own| own == count).unwrap();
    bytes[start + count.len() - 1] = b'0';
    folder.write("1.exr", bytes);
    assert_mentions(&folder.refuse(&merge), &["1.exr", "no sample of `heat`", "--resume"]);
}
