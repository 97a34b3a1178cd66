//! Embree's structs, with room for the library that is loaded.
//!
//! The bindings describe Embree 4.2 with one level of instances. From 4.3 a hit and a context hold
//! two ids for each level, and a build chooses how many levels it has. `RTCRay` has never changed.

use std::mem::MaybeUninit;

use embree4_sys as sys;

/// The largest `EMBREE_MAX_INSTANCE_LEVEL_COUNT` that there is room for. Embree's default is 1.
const INSTANCE_LEVELS: usize = 16;

/// `RTCRayQueryContext`: the depth of the instance stack, and two ids for each level.
pub(super) type Context = [u32; 1 + 2 * INSTANCE_LEVELS];

/// Our scenes have no instances, so Embree only copies the ids, and never reads the depth.
pub(super) const EMPTY_CONTEXT: Context = [sys::RTC_INVALID_GEOMETRY_ID; _];

/// `RTCRayHit`, whose last fields Embree writes and we never read.
#[repr(C)]
pub(super) struct RayHit {
    pub known: sys::RTCRayHit,
    instance_ids: MaybeUninit<[u32; 2 * INSTANCE_LEVELS]>,
}

impl RayHit {
    #[inline]
    pub fn new(ray: sys::RTCRay) -> Self {
        let known = sys::RTCRayHit { ray, hit: sys::RTCHit::default() };
        Self { known, instance_ids: MaybeUninit::uninit() }
    }
}

/// `RTCOccludedArguments`, with the field that a build with `EMBREE_MIN_WIDTH` reads.
#[repr(C)]
pub(super) struct OccludedArguments {
    pub known: sys::RTCOccludedArguments,
    pub min_width_distance_factor: f32,
}
