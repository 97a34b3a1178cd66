//! Probe results as CSV.

use super::csv::csv_text;
use crate::driver::{Options, Probes};
use crate::error::Result;
use crate::film::Estimate;
use crate::scene::Scene;
use crate::text::PointList;

/// A header, and a row for each point with the list's own extra columns at its end.
pub(crate) fn probe_csv(
    scene: &Scene,
    options: &Options,
    probes: &Probes,
    list: &PointList,
) -> Result<String> {
    let axes = &["x", "y", "z"][..scene.dimension().count()];
    let results = |estimate: &Estimate| {
        let names: &[&str] = if scene.is_color() { &["r", "g", "b"] } else { &["u"] };
        let mut cells: Vec<(&str, f64)> =
            names.iter().copied().zip(estimate.value.to_array()).collect();
        cells.push(("stderr", estimate.stderr));
        if options.gradient {
            cells.extend(
                ["dudx", "dudy", "dudz"]
                    .into_iter()
                    .zip(estimate.gradient.to_array())
                    .take(axes.len()),
            );
            cells.push(("grad_stderr", estimate.gradient_stderr));
        }
        if options.on_boundary {
            cells.extend([
                ("dudn", estimate.normal_derivative),
                ("dudn_stderr", estimate.normal_derivative_stderr),
            ]);
        }
        cells.extend(probes.has_truncation.then_some(("truncation", estimate.truncation)));
        cells.extend(probes.channels.iter().map(String::as_str).zip(estimate.channels));
        cells
    };
    let mut result_names: Vec<&str> =
        results(&Estimate::default()).into_iter().map(|(name, _)| name).collect();
    result_names.extend((!probes.media.is_empty()).then_some("medium"));
    let mut header: Vec<String> =
        axes.iter().chain(&result_names).map(|&name| name.to_owned()).collect();
    for name in &list.extra_headers {
        // A list may be an earlier output, whose columns must not be taken for the new ones.
        let is_taken = result_names.contains(&name.as_str());
        header.push(if is_taken { format!("{name}_input") } else { name.clone() });
    }

    let mut rows = vec![header];
    for (index, (point, estimate)) in probes.points.iter().zip(&probes.estimates).enumerate() {
        let mut row: Vec<String> =
            point.to_array()[..axes.len()].iter().map(|&value| number(value)).collect();
        row.extend(estimate.iter().flat_map(&results).map(|(_, value)| number(value)));
        row.extend(probes.media.get(index).into_iter().flatten().map(|name| name.to_string()));
        row.resize(axes.len() + result_names.len(), String::new());
        row.extend(list.extra.get(index).into_iter().flatten().cloned());
        row.resize(rows[0].len(), String::new());
        rows.push(row);
    }
    csv_text(&rows)
}

/// The shortest text that reads back as `value`.
fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:e}")
    }
}
