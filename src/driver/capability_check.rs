//! Checks an integrator's capabilities against what a run needs.

use crate::error::{Error, Result};
use crate::film::Layout;
use crate::frame::ImageLayer;
use crate::integrator::{Capabilities, Feature, Plugin, Quantity, Request, Sample};
use crate::load::LayerSpec;
use crate::scene::Scene;

/// The film's layout. It is an error if the integrator's own channels are too many or badly named.
pub(super) fn layout(
    spec: &LayerSpec,
    capabilities: &Capabilities,
    scene: &Scene,
    request: Request,
) -> Result<Layout> {
    if capabilities.channels.len() > Sample::MAX_CHANNELS {
        return Err(spec.blame(Error::failed(format!(
            "it declares more than {} channels",
            Sample::MAX_CHANNELS
        ))));
    }
    let is_taken = |(index, name): &(usize, &String)| {
        name.is_empty()
            || ImageLayer::is_reserved(name)
            || capabilities.channels[..*index].contains(name)
    };
    if let Some((_, name)) = capabilities.channels.iter().enumerate().find(is_taken) {
        return Err(
            spec.blame(Error::failed(format!("its channel `{name}` needs a name of its own")))
        );
    }
    Ok(Layout {
        is_color: match spec.plugin.quantity {
            Quantity::Solution => scene.is_color(),
            Quantity::Radiance => true,
            Quantity::Occlusion => false,
        },
        has_gradient: request.gradient,
        has_normal_derivative: request.normal_derivative || request.flux,
        has_flow: request.flux,
        has_truncation: capabilities.has_truncation,
        channels: capabilities.channels.len(),
        is_averaged: !capabilities.is_replacing,
    })
}

/// Fills in the flows of the regions' `samples`, unless their integrator has done so. One that does
/// not claim media is only given scenes with a single k.
pub(super) fn complete_flows(capabilities: &Capabilities, scene: &Scene, samples: &mut [Sample]) {
    if !capabilities.features.contains(&Feature::Media) {
        let k = scene.domains()[0].coefficient();
        for own in samples {
            (own.flow, own.flow_error) =
                (k * own.normal_derivative, k * own.normal_derivative_error);
        }
    }
}

/// Refuses what the integrator does not claim, naming those among `plugins` that do.
pub(super) fn check_features(
    capabilities: &Capabilities,
    scene: &Scene,
    request: Request,
    plugins: &[Plugin],
) -> Result<()> {
    let is_needed = |feature: &Feature| match feature {
        Feature::Gradient => request.gradient,
        Feature::NormalDerivative => request.normal_derivative,
        Feature::Flux => request.flux,
        _ => scene.domains().iter().any(|domain| feature.is_needed_by(domain)),
    };
    let needed: Vec<Feature> = Feature::ALL.into_iter().filter(is_needed).collect();
    let missing = |capabilities: &Capabilities| -> Vec<&str> {
        let cannot_float = scene.has_floating() && !can_superpose(capabilities);
        needed
            .iter()
            .filter(|feature| !capabilities.features.contains(feature))
            .map(|feature| feature.description())
            .chain(cannot_float.then_some("floating conductors"))
            .collect()
    };
    if missing(capabilities).is_empty() {
        return Ok(());
    }
    let mut able: Vec<&Plugin> =
        plugins.iter().filter(|plugin| plugin.quantity == Quantity::Solution).collect();
    able.retain(|plugin| {
        plugin.instantiate("{}").is_ok_and(|other| missing(&other.capabilities()).is_empty())
    });
    able.sort_by_key(|plugin| !plugin.is_default);
    let names: Vec<String> = able.iter().map(|plugin| format!("`{}`", plugin.name)).collect();
    let advice = if names.is_empty() {
        "nor can any other here".to_owned()
    } else {
        format!("use {} instead", names.join(" or "))
    };
    Err(Error::input(format!(
        "it cannot handle {}; {advice}",
        missing(capabilities).join(", nor ")
    )))
}

/// Whether an integrator can solve floating conductors. Their potentials need fluxes with errors
/// before the first sample, which averaging cannot give.
pub(super) fn can_superpose(capabilities: &Capabilities) -> bool {
    capabilities.is_replacing && capabilities.features.contains(&Feature::Flux)
}
