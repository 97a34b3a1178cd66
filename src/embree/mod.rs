//! Ray tracing by Embree: the only module with `unsafe`, and the only one that sees its types.
//!
//! Embree works in `f32`, so geometry and rays are moved to the origin and scaled to unit size in
//! `f64` first. A tracer reports which elements a ray meets; callers find the exact place in `f64`.
#![allow(unsafe_code)]

mod abi;
mod denormals;
#[cfg(test)]
mod tests;

use std::ffi::CStr;
use std::ptr::null_mut;
use std::sync::OnceLock;

use embree4_sys as sys;
use glam::DVec3;
use smallvec::SmallVec;

use self::abi::{Context, EMPTY_CONTEXT, OccludedArguments, RayHit};
use self::denormals::FlushDenormals;
use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension, Simplex};

/// Indices of the elements that a line meets, in no order.
pub(crate) type Hits = SmallVec<[u32; 16]>;

/// A set of triangles, or of segments in the plane z = 0, ready for rays.
#[derive(Debug)]
pub(crate) struct Tracer {
    scene: sys::RTCScene,
    center: DVec3,
    /// The factor from scene units to Embree's, in which the geometry fits the unit ball.
    scale: f64,
    /// A segment stands in Embree as a wall of two triangles, so its id is shifted by one bit.
    id_shift: u32,
}

// SAFETY: a committed Embree scene is immutable, and may be traced and released from any thread.
unsafe impl Send for Tracer {}
// SAFETY: as above.
unsafe impl Sync for Tracer {}

impl Tracer {
    pub fn new(
        dimension: Dimension,
        bounds: Bounds,
        elements: impl ExactSizeIterator<Item = Simplex>,
    ) -> Result<Self> {
        let device = Device::shared()?;
        let id_shift = u32::from(dimension == Dimension::Two);
        // SAFETY: the device is live for the whole process.
        let scene = unsafe { sys::rtcNewScene(device.0) };
        device.check()?;
        let tracer = Self { scene, center: bounds.center(), scale: 2.0 / bounds.size(), id_shift };

        let mut corners: Vec<[f32; 3]> = Vec::with_capacity((3 * elements.len()) << id_shift);
        for simplex in elements {
            let local = |i: usize, z: f64| {
                (tracer.local(simplex.corners()[i]) + z * DVec3::Z).as_vec3().to_array()
            };
            match dimension {
                Dimension::Three => corners.extend([0, 1, 2].map(|i| local(i, 0.0))),
                Dimension::Two => {
                    // The wall is low, or Embree would sort walls by their height.
                    let wall = [(0, -1.0), (1, -1.0), (1, 1.0), (0, -1.0), (1, 1.0), (0, 1.0)];
                    corners.extend(wall.map(|(i, z)| local(i, z / 1024.0)));
                }
            }
        }
        tracer.commit(device, &corners)?;
        Ok(tracer)
    }

    fn commit(&self, device: &Device, corners: &[[f32; 3]]) -> Result<()> {
        let indices: Vec<u32> = (0..corners.len() as u32).collect();
        let buffers = [
            (
                sys::RTCBufferType::VERTEX,
                sys::RTCFormat::FLOAT3,
                bytemuck::cast_slice::<_, u8>(corners),
            ),
            (sys::RTCBufferType::INDEX, sys::RTCFormat::UINT3, bytemuck::cast_slice(&indices)),
        ];
        // SAFETY: the handles are live (Embree reports a null one as an error), and each copy
        // fills exactly the buffer that Embree has just allocated for it.
        unsafe {
            let geometry = sys::rtcNewGeometry(device.0, sys::RTCGeometryType::TRIANGLE);
            for (kind, format, bytes) in buffers {
                let buffer =
                    sys::rtcSetNewGeometryBuffer(geometry, kind, 0, format, 12, bytes.len() / 12);
                if !buffer.is_null() {
                    buffer.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
                }
            }
            sys::rtcSetGeometryEnableFilterFunctionFromArguments(geometry, true);
            sys::rtcCommitGeometry(geometry);
            sys::rtcAttachGeometry(self.scene, geometry);
            sys::rtcReleaseGeometry(geometry);
            let flags =
                sys::RTCSceneFlags::ROBUST | sys::RTCSceneFlags::FILTER_FUNCTION_IN_ARGUMENTS;
            sys::rtcSetSceneFlags(self.scene, flags);
            sys::rtcCommitScene(self.scene);
        }
        device.check()
    }

    /// Every element that the ray meets between the distances `near` and `far`, from one
    /// traversal. Infinite ends give the whole line. A hit on an edge may be missed or repeated.
    #[inline]
    pub fn all_hits(&self, origin: DVec3, direction: DVec3, near: f64, far: f64, hits: &mut Hits) {
        hits.clear();
        let mut collector = Collector { context: EMPTY_CONTEXT, hits, id_shift: self.id_shift };
        self.collect(self.ray(origin, direction, near, far), &mut collector);
    }

    #[inline]
    fn collect(&self, mut ray: sys::RTCRay, collector: &mut Collector) {
        let known = sys::RTCOccludedArguments {
            flags: sys::RTCRayQueryFlags::INCOHERENT,
            feature_mask: sys::RTCFeatureFlags::RTC_FEATURE_FLAG_ALL,
            context: std::ptr::from_mut(collector).cast(),
            filter: Some(collect),
            occluded: None,
        };
        let mut arguments = OccludedArguments { known, min_width_distance_factor: 0.0 };
        let _mode = FlushDenormals::new();
        // SAFETY: the scene is committed, and the ray, the arguments and the collector outlive the call.
        unsafe { sys::rtcOccluded1(self.scene, &mut ray, (&raw mut arguments).cast()) };
    }

    /// The first element that the ray meets between the distances `near` and `far`.
    #[inline]
    pub fn first_hit(&self, origin: DVec3, direction: DVec3, near: f64, far: f64) -> Option<u32> {
        let mut query = RayHit::new(self.ray(origin, direction, near, far));
        self.intersect(&mut query);
        let hit = &query.known.hit;
        (hit.geomID != sys::RTC_INVALID_GEOMETRY_ID).then_some(hit.primID >> self.id_shift)
    }

    #[inline]
    fn intersect(&self, query: &mut RayHit) {
        let _mode = FlushDenormals::new();
        // SAFETY: the scene is committed, the pointer covers the room that a longer `RTCRayHit`
        // needs, and null selects the default arguments.
        unsafe { sys::rtcIntersect1(self.scene, std::ptr::from_mut(query).cast(), null_mut()) };
    }

    /// Whether the ray meets anything between the distances `near` and `far`.
    #[inline]
    pub fn any_hit(&self, origin: DVec3, direction: DVec3, near: f64, far: f64) -> bool {
        let mut ray = self.ray(origin, direction, near, far);
        let _mode = FlushDenormals::new();
        // SAFETY: the scene is committed, and null selects the default arguments.
        unsafe { sys::rtcOccluded1(self.scene, &mut ray, null_mut()) };
        ray.tfar == f32::NEG_INFINITY
    }

    fn local(&self, point: DVec3) -> DVec3 {
        (point - self.center) * self.scale
    }

    /// Starts the ray no earlier than just outside the unit ball, where `f32` is finest.
    #[inline]
    fn ray(&self, origin: DVec3, direction: DVec3, near: f64, far: f64) -> sys::RTCRay {
        let origin = self.local(origin);
        let start = (near * self.scale).max(-origin.dot(direction) - 1.01);
        let (from, along) = ((origin + start * direction).as_vec3(), direction.as_vec3());
        // Embree's behaviour is undefined for NaN and for huge coordinates, which miss anyway.
        let can_hit = from.length_squared() < 1e12 && along.is_finite();
        let (from, along) =
            if can_hit { (from, along) } else { (2.0 * glam::Vec3::X, glam::Vec3::X) };
        sys::RTCRay {
            org_x: from.x,
            org_y: from.y,
            org_z: from.z,
            dir_x: along.x,
            dir_y: along.y,
            dir_z: along.z,
            tfar: ((far * self.scale - start) as f32).max(0.0),
            ..Default::default()
        }
    }
}

impl Drop for Tracer {
    fn drop(&mut self) {
        // SAFETY: this tracer holds the only reference to the scene.
        unsafe { sys::rtcReleaseScene(self.scene) };
    }
}

/// The query context that Embree hands to the filter, with our buffer behind it.
#[repr(C)]
struct Collector<'a> {
    context: Context,
    hits: &'a mut Hits,
    id_shift: u32,
}

/// Records a hit and rejects it, so that the traversal goes on.
unsafe extern "C" fn collect(arguments: *const sys::RTCFilterFunctionNArguments) {
    // SAFETY: only `Tracer::collect` passes this filter, with a `Collector` as the context and a
    // single ray, for which a hit packet starts as one `RTCHit` does.
    unsafe {
        let arguments = &*arguments;
        let collector = &mut *arguments.context.cast::<Collector>();
        let element = (*arguments.hit.cast::<sys::RTCHit>()).primID >> collector.id_shift;
        if collector.hits.last() != Some(&element) {
            collector.hits.push(element);
        }
        *arguments.valid = 0;
    }
}

struct Device(sys::RTCDevice);

// SAFETY: Embree devices are thread-safe.
unsafe impl Send for Device {}
// SAFETY: as above.
unsafe impl Sync for Device {}

impl Device {
    fn shared() -> Result<&'static Self> {
        static DEVICE: OnceLock<Result<Device>> = OnceLock::new();
        DEVICE.get_or_init(Self::open).as_ref().map_err(Clone::clone)
    }

    fn open() -> Result<Self> {
        let settings = format!("threads={}\0", rayon::current_num_threads());
        let terminated = CStr::from_bytes_with_nul(settings.as_bytes()).unwrap_or_default();
        // SAFETY: the string ends with a NUL.
        let device = unsafe { sys::rtcNewDevice(terminated.as_ptr()) };
        if device.is_null() {
            // embree4-rs hides its handles, but can say why a device does not start.
            let cause = embree4_rs::Device::try_new(Some(&settings)).err();
            let cause = cause.map(|error| format!(": {error}")).unwrap_or_default();
            return Err(Error::failed(format!("Embree does not start{cause}")));
        }
        let property = sys::RTCDeviceProperty::FILTER_FUNCTION_SUPPORTED;
        // SAFETY: the device is live.
        if unsafe { sys::rtcGetDeviceProperty(device, property) } == 0 {
            return Err(Error::failed("this Embree was built without EMBREE_FILTER_FUNCTION"));
        }
        Ok(Self(device))
    }

    fn check(&self) -> Result<()> {
        // SAFETY: the device is live.
        match unsafe { sys::rtcGetDeviceError(self.0) } {
            sys::RTCError::NONE => Ok(()),
            error => Err(Error::failed(format!("Embree could not build the scene: {error:?}"))),
        }
    }
}
