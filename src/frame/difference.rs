//! How far a layer is from another, or from the exact solution.

use glam::DVec3;

use super::image_layer::ImageLayer;

/// Figures over the places at which both sides have a result.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Difference {
    pub count: usize,
    /// The places left out because a value is NaN or infinite.
    pub not_finite: usize,
    pub rms: f64,
    pub mean: f64,
    pub max: f64,
    /// The RMS of the reference.
    pub reference: f64,
    /// The RMS difference that the standard errors of both sides predict.
    pub stderr: f64,
}

impl Difference {
    /// Compares a layer with the exact solution. Returns `None` if it has no error channel.
    pub fn from_exact(layer: &ImageLayer) -> Option<Self> {
        let (values, errors, has_result) = (layer.values()?, layer.errors()?, layer.mask());
        let variance = variance(layer);
        Some(Self::of((0..layer.len()).filter(|&place| has_result(place)).map(|place| {
            let error = errors.at(place).as_dvec3();
            (error, values.at(place).as_dvec3() - error, variance(place))
        })))
    }

    /// The values of `layer` less those of `other`, where both have one.
    pub fn image_layer(layer: &ImageLayer, other: &ImageLayer) -> ImageLayer {
        let (masks, pixels) = ([layer, other].map(ImageLayer::mask), 0..layer.len());
        let is_shared = |pixel: usize| masks[0](pixel) && masks[1](pixel);
        let channel = |name: &str| {
            let (own, other) = (layer.channel(name)?, other.channel(name)?);
            let value = |pixel: usize| match is_shared(pixel) {
                true if name == "mask" => 1.0,
                true => own[pixel] - other[pixel],
                false => 0.0,
            };
            Some((name.to_owned(), pixels.clone().map(value).collect()))
        };
        let channels = ["u", "Y", "R", "G", "B", "mask"].into_iter().filter_map(channel).collect();
        ImageLayer { name: layer.name.clone(), channels }
    }

    /// Compares two layers at the places that both have. Returns `None` if either has no values.
    pub fn between(layer: &ImageLayer, reference: &ImageLayer) -> Option<Self> {
        let (own, other) = (layer.values()?, reference.values()?);
        let (masks, variances) =
            ([layer, reference].map(ImageLayer::mask), [layer, reference].map(variance));
        let places = 0..layer.len().min(reference.len());
        let shared = places.filter(|&place| masks[0](place) && masks[1](place));
        Some(Self::of(shared.map(|place| {
            let other = other.at(place).as_dvec3();
            (own.at(place).as_dvec3() - other, other, variances[0](place) + variances[1](place))
        })))
    }

    /// The layer among `others` with which `layer` is compared: its namesake, or else the first of
    /// its kind.
    pub fn partner<'a>(layer: &ImageLayer, others: &'a [ImageLayer]) -> Option<&'a ImageLayer> {
        let kind = |layer: &ImageLayer| (layer.is_solution(), layer.is_color());
        let mut alike = others.iter().filter(|other| kind(other) == kind(layer));
        alike.clone().find(|other| other.name == layer.name).or(alike.next())
    }

    /// The RMS difference over the RMS of the reference.
    pub fn relative(&self) -> f64 {
        if self.rms == 0.0 { 0.0 } else { self.rms / self.reference }
    }

    /// Sums up items that are each a difference, the reference's value and a variance.
    fn of(places: impl Iterator<Item = (DVec3, DVec3, f64)>) -> Self {
        let mut sums = Self::default();
        for (difference, reference, variance) in places {
            if !difference.is_finite() {
                sums.not_finite += 1;
                continue;
            }
            sums.count += 1;
            sums.rms += difference.length_squared() / 3.0;
            sums.mean += difference.element_sum() / 3.0;
            sums.max = sums.max.max(difference.abs().max_element());
            sums.reference += reference.length_squared() / 3.0;
            sums.stderr += variance;
        }
        // With nothing to compare, the figures are NaN and not a flattering 0.
        let count = sums.count as f64;
        Self {
            rms: (sums.rms / count).sqrt(),
            mean: sums.mean / count,
            reference: (sums.reference / count).sqrt(),
            stderr: (sums.stderr / count).sqrt(),
            ..sums
        }
    }
}

fn variance(layer: &ImageLayer) -> impl Fn(usize) -> f64 {
    let stderr = layer.channel("stderr");
    move |place| stderr.map_or(0.0, |stderr| f64::from(stderr[place]).powi(2))
}
