//! The integrators that come with wobtrace. To add one, add its file and its line in the list.

mod walk;

use wobtrace::{Plugin, Quantity};

/// Each line is `module::Struct as "type": Quantity`, with `.as_default()` on the defaults.
macro_rules! list {
    ($($module:ident::$integrator:ident as $name:literal: $quantity:ident $(.$option:ident())*,)*) => {
        $(mod $module;)*

        /// The integrators that come with wobtrace.
        pub fn built_in() -> Vec<Plugin> {
            vec![$(Plugin::new::<$module::$integrator>($name, Quantity::$quantity)$(.$option())*),*]
        }
    };
}

list! {
    path::PathTracer as "path": Radiance.as_default(),
    ao::AmbientOcclusion as "ao": Occlusion.as_default(),
    wob_simple::WobSimple as "wob-simple": Solution,
    wob::Wob as "wob": Solution,
    wob_forward::WobForward as "wob-forward": Solution,
    wob_bidir::WobBidir as "wob-bidir": Solution,
    wob_mlt::WobMlt as "wob-mlt": Solution,
    wob_cached::WobCached as "wob-cached": Solution.as_default(),
    wos::Wos as "wos": Solution,
    wost::Wost as "wost": Solution,
}
