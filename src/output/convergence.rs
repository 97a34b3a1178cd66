//! Error against samples and time, as a table and as a plot.

use super::csv::csv_text;
use super::markup::escaped;
use crate::error::Result;
use crate::frame::Difference;

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and some more.
const COLORS: [&str; 10] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31",
    "#7b3294", "#808080",
];
const DASHES: [&str; 3] = ["none", "7 3", "2 3"];
/// The size of one pair of axes, and the room to its left and above it.
const AXES: [f64; 2] = [340.0, 300.0];
const MARGIN: [f64; 2] = [72.0, 16.0];

/// One layer's points on the convergence plot, one after each pass.
pub(crate) struct Curve {
    pub layer: String,
    pub checkpoints: Vec<Checkpoint>,
}

pub(crate) struct Checkpoint {
    pub samples: u64,
    /// What this layer alone has taken, its preparation included.
    pub seconds: f64,
    pub difference: Difference,
    /// The RMS of the layer's own standard error.
    pub stderr: f64,
}

/// The cost of a point: its samples or its seconds.
type Effort = fn(&Checkpoint) -> f64;

pub(crate) fn convergence_csv(curves: &[Curve]) -> Result<Vec<u8>> {
    let mut rows = vec![
        ["layer", "samples", "time", "error", "stderr", "abs_error", "abs_stderr"]
            .map(String::from),
    ];
    for Curve { layer, checkpoints } in curves {
        rows.extend(checkpoints.iter().map(
            |&Checkpoint { samples, seconds, difference, stderr }| {
                let [error, relative, rms, stderr] =
                    [difference.relative(), stderr / difference.reference, difference.rms, stderr]
                        .map(|x| format!("{x:.6e}"));
                [
                    layer.clone(),
                    samples.to_string(),
                    format!("{seconds:.6}"),
                    error,
                    relative,
                    rms,
                    stderr,
                ]
            },
        ));
    }
    csv_text(&rows).map(String::into_bytes)
}

/// Two plots on logarithmic axes, against samples and against time, with every curve in each.
pub(crate) fn convergence_svg(curves: &[Curve]) -> String {
    let checkpoints = || curves.iter().flat_map(|curve| &curve.checkpoints);
    // Against a reference of zero there is no relative error.
    let is_relative = checkpoints().all(|checkpoint| checkpoint.difference.reference > 0.0);
    let error = |checkpoint: &Checkpoint| {
        if is_relative { checkpoint.difference.relative() } else { checkpoint.difference.rms }
    };
    let errors = Axis::over(
        checkpoints().map(error),
        if is_relative { "relative RMS error" } else { "RMS error" },
    );

    let mut body = String::new();
    let efforts: [(&str, Effort); 2] = [
        ("samples", |checkpoint| checkpoint.samples as f64),
        ("time (s)", |checkpoint| checkpoint.seconds),
    ];
    for (index, (title, effort)) in efforts.into_iter().enumerate() {
        let axis = Axis::over(checkpoints().map(effort), title);
        let left = MARGIN[0] + index as f64 * (MARGIN[0] + AXES[0] + 12.0);
        body += &format!(
            "<g transform=\"translate({left} {})\">\n{}",
            MARGIN[1],
            frame(&axis, &errors)
        );
        for (index, curve) in curves.iter().enumerate() {
            let points = curve
                .checkpoints
                .iter()
                .map(|own| [axis.share(effort(own)), errors.share(error(own))]);
            let drawn = points.filter(|[x, y]| (x + y).is_finite());
            body += &line(
                index,
                &drawn.map(|[x, y]| [x * AXES[0], (1.0 - y) * AXES[1]]).collect::<Vec<_>>(),
            );
        }
        body += "</g>\n";
    }
    let legend = 2.0 * (MARGIN[0] + AXES[0]) + 36.0;
    for (index, curve) in curves.iter().enumerate() {
        let y = MARGIN[1] + 10.0 + 20.0 * index as f64;
        body += &line(index, &[[legend, y], [legend + 26.0, y]]);
        body += &label([legend + 34.0, y + 4.0], "start", &escaped(&curve.layer));
    }
    let longest = curves.iter().map(|curve| curve.layer.chars().count()).max().unwrap_or(0);
    let width = legend + 48.0 + 8.0 * longest as f64;
    let height = MARGIN[1] + (AXES[1] + 50.0).max(20.0 * curves.len() as f64 + 10.0);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

/// A logarithmic axis that spans whole decades.
struct Axis<'a> {
    low: i32,
    high: i32,
    title: &'a str,
}

impl<'a> Axis<'a> {
    fn over(values: impl Iterator<Item = f64>, title: &'a str) -> Self {
        let logarithms: Vec<f64> =
            values.map(f64::log10).filter(|value| value.is_finite()).collect();
        let low = logarithms.iter().copied().reduce(f64::min).unwrap_or(0.0).floor() as i32;
        let high = logarithms.iter().copied().reduce(f64::max).unwrap_or(0.0).ceil() as i32;
        Self { low, high: high.max(low + 1), title }
    }

    fn share(&self, value: f64) -> f64 {
        (value.log10() - f64::from(self.low)) / f64::from(self.high - self.low)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let decades = (self.high - self.low) as usize;
        let digits: &[u8] = if decades <= 2 { &[1, 2, 5] } else { &[1] };
        let powers = (self.low..=self.high).step_by(decades / 10 + 1);
        let ticks = powers.flat_map(move |power| {
            digits.iter().map(move |digit| {
                let scientific = format!("{digit}e{power}");
                let value: f64 = scientific.parse().unwrap_or_default();
                let is_plain = (-3..=4).contains(&power);
                (self.share(value), if is_plain { value.to_string() } else { scientific })
            })
        });
        ticks.filter(|(share, _)| *share < 1.001)
    }
}

/// The grid, the labels and the titles of one pair of axes.
fn frame(across: &Axis, up: &Axis) -> String {
    let ([width, height], mut svg) = (AXES, String::new());
    for (share, text) in across.ticks() {
        svg += &format!("<path d=\"M{:.1} 0V{height}\" stroke=\"#ddd\"/>\n", share * width);
        svg += &label([share * width, height + 18.0], "middle", &text);
    }
    for (share, text) in up.ticks() {
        svg += &format!("<path d=\"M0 {:.1}H{width}\" stroke=\"#ddd\"/>\n", (1.0 - share) * height);
        svg += &label([-7.0, (1.0 - share) * height + 4.0], "end", &text);
    }
    let titles = label([0.5 * width, height + 40.0], "middle", across.title)
        + &format!(
            "<g transform=\"rotate(-90)\">{}</g>\n",
            label([-0.5 * height, -54.0], "middle", up.title)
        );
    format!(
        "{svg}<rect width=\"{width}\" height=\"{height}\" fill=\"none\" stroke=\"#444\"/>\n{titles}"
    )
}

/// A text element. `markup` must be escaped already.
fn label([x, y]: [f64; 2], anchor: &str, markup: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{markup}</text>\n")
}

/// The curve with this index. A dot marks its end, so that a single checkpoint shows too.
fn line(index: usize, points: &[[f64; 2]]) -> String {
    let Some([x, y]) = points.last() else { return String::new() };
    let (color, dashes) =
        (COLORS[index % COLORS.len()], DASHES[index / COLORS.len() % DASHES.len()]);
    let points: Vec<String> = points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
    format!(
        "<polyline points=\"{}\" fill=\"none\" stroke=\"{color}\" stroke-width=\"1.8\" stroke-dasharray=\"{dashes}\"/>\n\
         <circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"2.6\" fill=\"{color}\"/>\n",
        points.join(" ")
    )
}
