//! Fits the weights of the standard error's parts: the least cautious ones that still cover the
//! errors of some random parts, and of the points in some bulky bodies.

use std::ops::Range;
use std::sync::PoisonError;

use wobtrace::{Options, Plugin, Quantity, SceneFile};

use crate::parts::Part;
use crate::problems::{self, Problem, STRONG_FLOWER, STRONGLY_LOBED};
use crate::recorder::{READINGS, Reading, Recorder, START, WEIGHTS, weights};

/// An error, the variance that it has with no weights, and what each weight adds to that.
struct Record {
    error: f64,
    floor: f64,
    parts: [f64; WEIGHTS],
}

impl Record {
    fn new(reading: &Reading, answer: f64) -> Self {
        Self { error: (reading.value - answer).abs(), floor: reading.floor, parts: reading.parts }
    }

    fn variance(&self, weights: &[f64; WEIGHTS]) -> f64 {
        let parts = self.parts.iter().zip(weights).map(|(part, weight)| part * weight * weight);
        self.floor + parts.sum::<f64>() + f64::MIN_POSITIVE
    }
}

pub fn fit(seeds: Range<u64>, options: &Options) {
    let plugins = [Plugin::new::<Recorder>("solver", Quantity::Solution).as_default()];
    let readings = || std::mem::take(&mut *READINGS.lock().unwrap_or_else(PoisonError::into_inner));
    // Every pass counts, the first too.
    let of_part = |seed: u64| -> Vec<Record> {
        let part = Part::new(seed);
        part.solve(&plugins, options).expect("every part is solved");
        readings().iter().map(|reading| Record::new(reading, part.answer)).collect()
    };
    let of_body = |problem: Problem| -> Vec<Record> {
        let file = SceneFile::parse(&problem.text("type = 'solver'"), &plugins)
            .expect("the scene is valid");
        file.probe(&problems::pixels(&file, 40), options).expect("every body is solved");
        let mut readings = readings();
        let last = readings[readings.len() - 1].samples;
        readings.retain(|reading| reading.samples == last);
        let points: Vec<_> = readings.iter().map(|reading| reading.position).collect();
        let answers = problem.values(&file, &points);
        readings.iter().zip(answers).map(|(reading, answer)| Record::new(reading, answer)).collect()
    };
    let parts: Vec<_> = seeds.map(of_part).collect();
    let families = [STRONGLY_LOBED, STRONG_FLOWER, problems::CIRCLE]
        .map(|shape| Problem::all(shape).map(of_body).collect::<Vec<_>>());
    let found = descend(|weights| {
        mean(parts.iter().map(|passes| loss_of_part(passes, weights)))
            + families.iter().map(|bodies| loss_of_family(bodies, weights)).sum::<f64>()
    });
    println!("{:.2?}", weights(found));
}

fn mean(terms: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = terms.len() as f64;
    terms.sum::<f64>() / count
}

/// Caution costs by its logarithm, and an error beyond 1.5 standard errors by its square. That is
/// well short of three, so that the weights hold on other parts too.
fn loss_of_part(passes: &[Record], weights: &[f64; WEIGHTS]) -> f64 {
    mean(passes.iter().map(|record| {
        let stderr = record.variance(weights).sqrt();
        stderr.ln() + 30.0 * (record.error / stderr - 1.5).max(0.0).powi(2)
    }))
}

/// It is 0 while each body has 97% of its points within three standard errors, and those are under
/// 2.7 times the errors in the geometric mean.
fn loss_of_family(bodies: &[Vec<Record>], weights: &[f64; WEIGHTS]) -> f64 {
    let uncovered = |points: &Vec<Record>| {
        // A smooth step, so that the search has a slope to follow.
        let step =
            |own: &Record| 1.0 / (1.0 + (9.0 * own.variance(weights) / own.error.powi(2)).powi(5));
        (mean(points.iter().map(step)) - 0.03).max(0.0).powi(2)
    };
    let caution = |points: &Vec<Record>| {
        let variance = mean(points.iter().map(|own| own.variance(weights)));
        0.5 * (variance / mean(points.iter().map(|own| own.error.powi(2)))).ln()
    };
    300.0 * bodies.iter().map(uncovered).sum::<f64>()
        + 30.0 * (mean(bodies.iter().map(caution)) - 2.7f64.ln()).max(0.0).powi(2)
}

/// Scales one weight at a time, by ever smaller factors.
fn descend(loss: impl Fn(&[f64; WEIGHTS]) -> f64) -> [f64; WEIGHTS] {
    let mut best = (loss(&START), START);
    for factor in [2.0, 1.4, 1.15, 1.05].into_iter().flat_map(|factor| [factor; 6]) {
        for (index, factor) in (0..WEIGHTS).flat_map(|i| [(i, factor), (i, 1.0 / factor)]) {
            let mut tried = best.1;
            tried[index] *= factor;
            best = std::cmp::min_by(best, (loss(&tried), tried), |a, b| a.0.total_cmp(&b.0));
        }
    }
    best.1
}
