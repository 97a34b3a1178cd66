//! Goals that are met, goals that are not, and problems with no answer.

use wobtrace::Error;
use wobtrace::glam::DVec3;

use super::{CACHED, error, pixels};
use crate::problems::{
    Accuracy, Conditions, LOBED, Problem, Side, estimates, refusal, samples, scene,
};
use crate::program::Folder;

#[test]
fn more_samples_give_a_smaller_error() {
    let errors = |side: Side, counts: &[u64]| -> Vec<f64> {
        let problem = Problem::new(LOBED, side, Conditions::Mixed);
        let file = problem.scene(CACHED);
        let points = pixels(&file, 32);
        let exact = problem.values(&file, &points);
        let error = |&count: &u64| {
            Accuracy::of_values(&estimates(file.probe(&points, &samples(count))), &exact).error
        };
        counts.iter().map(error).collect()
    };
    let falls = |errors: &[f64]| errors.windows(2).all(|pair| pair[1] < pair[0] / 5.0);
    let outside = errors(Side::Exterior, &[1, 8, 64]);
    assert!(falls(&outside), "{outside:?}");
    // The patches hold the inner solution exactly, so it soon has only the error of the tightest sums.
    let inside = errors(Side::Interior, &[1, 2, 4, 64]);
    assert!(falls(&inside[..3]) && inside[3] < 1e-9, "{inside:?}");
}

#[test]
fn a_solution_of_zero_stops_and_says_so() {
    let file = scene("[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 0 }]");
    let probes = file.probe(&[DVec3::ZERO], &error(1e-3)).unwrap();
    assert!(probes.report.warnings.concat().contains("zero"), "{:?}", probes.report);
    assert_eq!(probes.estimates[0].unwrap().value, DVec3::ZERO);
}

#[test]
fn a_goal_out_of_reach_stops_and_says_so() {
    let folder = Folder::new();
    folder.write("disc.toml", "[[shape]]\ntype = 'circle'\nboundary = [{ dirichlet = 'x' }]");
    let outcome = folder.succeed(&["probe", "disc.toml", "--at", "0.5,0", "--error", "1e-14"]);
    assert!(outcome.stderr.contains("out of reach"), "{}", outcome.stderr);
    let u: f64 = outcome.stdout.lines().nth(1).unwrap().split(',').nth(2).unwrap().parse().unwrap();
    assert!((u - 0.5).abs() < 2e-6, "{u}");
}

#[test]
fn a_resonant_alpha_is_an_error_and_another_negative_one_is_solved() {
    // On this square u = xy has ∂u/∂n = u, so alpha = −1 leaves such data without a solution.
    let text = |alpha: f64| {
        format!(
            "[[shape]]\ntype = 'polygon'\npoints = [[-1, -1], [1, -1], [1, 1], [-1, 1]]\n\
             boundary = [{{ robin = {{ alpha = {alpha}, value = 'x * y' }} }}]"
        )
    };
    let point = [DVec3::new(0.5, 0.5, 0.0)];
    let outcome = scene(&text(-1.0)).probe(&point, &samples(1));
    assert!(
        matches!(&outcome, Err(Error::Failed(message)) if message.contains("does not converge")),
        "{outcome:?}"
    );
    let result = estimates(scene(&text(-0.5)).probe(&point, &samples(1)))[0];
    assert!((result.value.x - 0.5).abs() < 1e-4, "{result:?}");
}

#[test]
fn an_alpha_that_is_zero_everywhere_is_refused() {
    let text = "[[shape]]\ntype = 'box'\nboundary = [{ robin = { alpha = 'if(x > 2, 1, 0)', value = 1 } }]";
    assert!(refusal(text, DVec3::ZERO).contains("write `neumann`"));
}

#[test]
fn a_body_too_small_for_its_scene_is_refused() {
    let body =
        |keys: &str| format!("[[shape]]\ntype = 'box'\n{keys}\nboundary = [{{ dirichlet = 1 }}]\n");
    let text = body("scale = 1e-4") + &body("translate = [1e4, 0, 0]");
    assert!(refusal(&text, DVec3::ZERO).contains("the limit is 1e-5"));
}
