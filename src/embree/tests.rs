//! The library that is loaded stays within the structs that it is given.

use super::*;

const GUARD: [u32; 256] = [0x5a5a_a5a5; _];

#[repr(C)]
struct Guarded<T>(T, [u32; 256]);

/// One triangle, and a ray that meets it.
fn target() -> (Tracer, sys::RTCRay) {
    let triangle = Simplex::new(&DVec3::AXES);
    let tracer = Tracer::new(Dimension::Three, triangle.bounds(), [triangle].into_iter()).unwrap();
    let ray = tracer.ray(DVec3::ZERO, DVec3::ONE.normalize(), 0.0, f64::INFINITY);
    (tracer, ray)
}

#[test]
fn a_hit_is_written_within_its_struct() {
    let (tracer, ray) = target();
    let mut guarded = Guarded(RayHit::new(ray), GUARD);
    tracer.intersect(&mut guarded.0);
    let guarded = std::hint::black_box(guarded);
    assert_eq!((guarded.0.known.hit.geomID, guarded.1), (0, GUARD));
}

#[test]
fn an_occluded_ray_is_written_within_its_struct() {
    let (tracer, ray) = target();
    let mut guarded = Guarded(ray, GUARD);
    // SAFETY: the scene is committed, and null selects the default arguments.
    unsafe { sys::rtcOccluded1(tracer.scene, (&raw mut guarded).cast(), null_mut()) };
    assert_eq!((guarded.0.tfar, guarded.1), (f32::NEG_INFINITY, GUARD));
}

#[test]
fn a_context_is_written_within_its_struct() {
    let ((tracer, ray), mut hits) = (target(), Hits::new());
    let collector = Collector { context: EMPTY_CONTEXT, hits: &mut hits, id_shift: 0 };
    let mut guarded = Guarded(collector, GUARD);
    tracer.collect(ray, &mut guarded.0);
    let Guarded(collector, guard) = std::hint::black_box(guarded);
    assert_eq!((&collector.hits[..], collector.id_shift, guard), (&[0][..], 0, GUARD));
}

#[test]
fn denormals_are_flushed_during_a_query_alone() {
    let halved = || std::hint::black_box(std::hint::black_box(f32::MIN_POSITIVE) / 2.0).to_bits();
    let flushed = {
        let _mode = FlushDenormals::new();
        halved()
    };
    assert_eq!(flushed == 0, cfg!(target_arch = "x86_64"));
    let (tracer, ray) = target();
    tracer.intersect(&mut RayHit::new(ray));
    assert_ne!(halved(), 0);
}
