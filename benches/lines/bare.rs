//! The least that a program can do to find all the hits of a line with Embree.
#![allow(unsafe_code)]

use embree4_sys as sys;
use wobtrace::Domain;
use wobtrace::glam::Vec3;

/// A domain's triangles, with the settings that wobtrace gives Embree.
pub struct Bare {
    device: sys::RTCDevice,
    scene: sys::RTCScene,
}

/// Embree's query context, with the hits behind it.
#[repr(C)]
struct Collector {
    context: [u32; 33],
    count: usize,
    hits: [u32; 32],
}

impl Bare {
    /// The domain must be normalised.
    pub fn new(domain: &Domain) -> Self {
        let corners: Vec<Vec3> = (0..domain.element_count())
            .flat_map(|element| [0, 1, 2].map(|i| domain.simplex(element).corners()[i].as_vec3()))
            .collect();
        let indices: Vec<u32> = (0..corners.len() as u32).collect();
        // SAFETY: each copy fills the buffer that Embree has just allocated for it, which is
        // checked not to be null.
        unsafe {
            let device = sys::rtcNewDevice(c"threads=1".as_ptr());
            assert!(!device.is_null(), "Embree does not start");
            let geometry = sys::rtcNewGeometry(device, sys::RTCGeometryType::TRIANGLE);
            let fill = |kind, format, from: *const u8, count: usize| {
                let buffer = sys::rtcSetNewGeometryBuffer(geometry, kind, 0, format, 12, count);
                assert!(!buffer.is_null(), "Embree has no room for the mesh");
                buffer.cast::<u8>().copy_from_nonoverlapping(from, 12 * count);
            };
            let count = corners.len();
            fill(
                sys::RTCBufferType::VERTEX,
                sys::RTCFormat::FLOAT3,
                corners.as_ptr().cast(),
                count,
            );
            fill(
                sys::RTCBufferType::INDEX,
                sys::RTCFormat::UINT3,
                indices.as_ptr().cast(),
                count / 3,
            );
            sys::rtcSetGeometryEnableFilterFunctionFromArguments(geometry, true);
            sys::rtcCommitGeometry(geometry);
            let scene = sys::rtcNewScene(device);
            sys::rtcAttachGeometry(scene, geometry);
            sys::rtcReleaseGeometry(geometry);
            let flags =
                sys::RTCSceneFlags::ROBUST | sys::RTCSceneFlags::FILTER_FUNCTION_IN_ARGUMENTS;
            sys::rtcSetSceneFlags(scene, flags);
            sys::rtcCommitScene(scene);
            Self { device, scene }
        }
    }

    /// How many triangles the whole line through `point` meets.
    #[inline]
    pub fn hits(&self, point: Vec3, direction: Vec3) -> usize {
        let mut collector = Collector { context: [u32::MAX; 33], count: 0, hits: [0; 32] };
        let mut arguments = sys::RTCOccludedArguments {
            flags: sys::RTCRayQueryFlags::INCOHERENT,
            feature_mask: sys::RTCFeatureFlags::RTC_FEATURE_FLAG_ALL,
            context: (&raw mut collector).cast(),
            filter: Some(collect),
            occluded: None,
        };
        let [org_x, org_y, org_z] = (point - 2.0 * direction).to_array();
        let [dir_x, dir_y, dir_z] = direction.to_array();
        let mut ray =
            sys::RTCRay { org_x, org_y, org_z, dir_x, dir_y, dir_z, ..Default::default() };
        // SAFETY: the scene is committed, and the ray and the collector outlive the call.
        unsafe { sys::rtcOccluded1(self.scene, &mut ray, &mut arguments) };
        collector.count
    }
}

impl Drop for Bare {
    fn drop(&mut self) {
        // SAFETY: these are the only references to the scene and the device.
        unsafe {
            sys::rtcReleaseScene(self.scene);
            sys::rtcReleaseDevice(self.device);
        }
    }
}

/// Records a hit and rejects it, so that the traversal goes on.
unsafe extern "C" fn collect(arguments: *const sys::RTCFilterFunctionNArguments) {
    // SAFETY: only `hits` passes this filter, with a `Collector` as the context and a single ray.
    unsafe {
        let arguments = &*arguments;
        let collector = &mut *arguments.context.cast::<Collector>();
        collector.hits[collector.count % 32] = (*arguments.hit.cast::<sys::RTCHit>()).primID;
        collector.count += 1;
        *arguments.valid = 0;
    }
}
