//! The coordinates in which the cache works: those in which the domain's box has a diagonal of 1.

use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{Condition, ConditionKind, Dimension, Domain, Job};

/// A domain, seen in unit coordinates.
#[derive(Clone, Copy)]
pub struct Space<'a> {
    pub job: &'a Job<'a>,
    pub domain: &'a Domain,
    /// One unit, in the scene's lengths.
    pub size: f64,
    pub is_flat: bool,
    /// 3 for colour data, and otherwise 1.
    pub channels: usize,
    center: DVec3,
}

impl<'a> Space<'a> {
    pub fn new(job: &'a Job<'a>, domain: &'a Domain) -> Self {
        Self {
            job,
            domain,
            size: domain.bounds().size(),
            is_flat: domain.dimension() == Dimension::Two,
            channels: if job.scene().is_color() { 3 } else { 1 },
            center: domain.bounds().center(),
        }
    }

    pub fn unit(&self, world: DVec3) -> DVec3 {
        (world - self.center) / self.size
    }

    pub fn world(&self, unit: DVec3) -> DVec3 {
        self.center + self.size * unit
    }

    pub fn axes(&self) -> usize {
        self.domain.dimension().count()
    }

    /// Whether the job needs gradients, for themselves or for normal derivatives.
    pub fn wants_slopes(&self) -> bool {
        self.job.wants_gradient() || self.job.wants_normal_derivative()
    }

    /// How many times as many patches a level has as the one before: they are 0.7 of the size.
    pub fn growth(&self) -> f64 {
        if self.is_flat { std::f64::consts::SQRT_2 } else { 2.0 }
    }

    /// How much of an error on the boundary is left in the value and in the gradient at `point`. Far
    /// from the bodies they fall off as a charge's potential and field do, but in 2D a constant stays.
    pub fn falloff(&self, point: DVec3) -> DVec2 {
        let share = (0.9 / point.length()).min(1.0);
        DVec2::new(1.0, share) * if self.is_flat { 1.0 } else { share }
    }

    /// Of the whole boundary.
    pub fn area(&self) -> f64 {
        self.domain.area() / self.size.powi(self.axes() as i32 - 1)
    }

    /// The factor that the kernels leave out: 1/4π, or 1/2π.
    pub fn kernel_factor(&self) -> f64 {
        1.0 / self.domain.dimension().sphere_area(1.0)
    }

    /// About the potential of a unit flux on a part with this area, less what a wider part shares.
    pub fn self_potential(&self, area: f64) -> f64 {
        if self.is_flat { 0.2 * area } else { 0.16 * area.sqrt() }
    }

    /// A region's condition at a point of an element, with its derivatives per unit.
    pub fn condition(&self, region: usize, element: usize, unit: DVec3) -> Condition {
        let point = self.domain.point_on(element, self.world(unit));
        let mut condition = self.domain.condition_in(region, &point);
        if condition.kind != ConditionKind::Dirichlet {
            condition.value *= self.size;
            condition.alpha *= self.size;
        }
        condition
    }
}

/// The mean of a colour's channels.
pub fn gray(color: DVec3) -> f64 {
    color.element_sum() / 3.0
}

/// A colour from its first `channels` components. One number fills all three.
pub fn color(channels: usize, mut component: impl FnMut(usize) -> f64) -> DVec3 {
    match channels {
        1 => DVec3::splat(component(0)),
        _ => DVec3::from_array([0, 1, 2].map(component)),
    }
}
