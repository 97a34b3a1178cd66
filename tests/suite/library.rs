//! Solving from a program.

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
