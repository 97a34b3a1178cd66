//! Solving from a program.

mod building;
#[expect(dead_code, reason = "its `main` is not called")]
#[path = "../../../examples/fins.rs"]
mod fins;
mod solution;

use wobtrace::glam::DVec3;
use wobtrace::{Error, Options};

use crate::problems::{samples, scene};

#[test]
fn a_stopping_rule_that_cannot_be_met_is_refused() {
    let file = scene("[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'x' }]");
    let mut cases = vec![(samples(0), "`samples`"), (samples(u64::MAX), "`samples`")];
    for goal in [0.0, -0.01, f64::NAN, f64::INFINITY] {
        let [mut relative, mut absolute] = [Options::default(), Options::default()];
        (relative.error, absolute.abs_error) = (Some(goal), Some(goal));
        cases.extend([(relative, "`error`"), (absolute, "`abs_error`")]);
    }
    for (options, name) in cases {
        let errors = [
            file.probe(&[DVec3::ZERO], &options).err(),
            file.flux(&options).err(),
            file.capacitance(&options).err(),
        ];
        for error in errors {
            let is_named = matches!(&error, Some(Error::Input(message)) if message.contains(name));
            assert!(is_named, "{options:?}: {error:?}");
        }
    }
}

#[test]
fn the_example_agrees_with_fin_theory() {
    let folder = crate::program::Folder::new();
    let (curve, middle) = fins::run(&folder.path("")).unwrap();
    for (own, theory) in [(curve[0].1, 1.30), (curve[3].1, 0.45)] {
        assert!((own / theory - 1.0).abs() < 0.06, "{curve:?}");
    }
    assert!((middle - 40.0).abs() < 0.1, "{middle}");
    assert!(folder.path("fins.svg").exists() && folder.path("sink.png").exists());
}
