//! Draws a problem's sizes and place, and writes its scene.

use std::f64::consts::PI;

use wobtrace::Rng;
use wobtrace::glam::{DQuat, DVec2, DVec3};

/// A scene, one question about it, and the right answer.
pub struct Part {
    pub kind: &'static str,
    pub scene: String,
    pub question: Question,
    pub answer: f64,
    /// The answer's own error, where it is that of a shape without facets.
    pub faceting: f64,
}

#[derive(Debug, Clone, Copy)]
pub enum Question {
    Value(DVec3),
    /// Through the first region.
    Flux,
    /// All that flows in, with each medium's k.
    Inflow,
    /// The first conductor's own.
    Capacitance,
}

pub type Maker = fn(&mut Draw) -> Part;

/// Random numbers, and where a part is put.
pub struct Draw {
    rng: Rng,
    pub is_2d: bool,
    pub scale: f64,
    pub turn: DQuat,
    pub shift: DVec3,
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::new(&[seed]),
            is_2d: false,
            scale: 1.0,
            turn: DQuat::IDENTITY,
            shift: DVec3::ZERO,
        }
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.rng.uniform()
    }

    /// Uniform in the logarithm.
    pub fn size(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    pub fn is(&mut self, chance: f64) -> bool {
        self.rng.uniform() < chance
    }

    /// Chooses the place, in 2D with the given chance.
    pub fn place(&mut self, chance_of_2d: f64) {
        (self.is_2d, self.scale) = (self.is(chance_of_2d), self.size(1e-3, 1e3));
        let [axis, shift] =
            [(); 2].map(|()| DVec3::from_array([(); 3].map(|()| self.between(-1.0, 1.0))));
        self.turn = DQuat::from_axis_angle(
            if self.is_2d { DVec3::Z } else { axis.normalize() },
            self.between(0.0, PI),
        );
        self.shift = self.scale * if self.is_2d { shift.with_z(0.0) } else { shift };
    }

    pub fn point(&self, local: DVec3) -> DVec3 {
        self.shift + self.scale * (self.turn * if self.is_2d { local.with_z(0.0) } else { local })
    }

    /// What a flux in the part's own units is in the scene's.
    pub fn flux(&self, local: f64) -> f64 {
        if self.is_2d { local } else { local * self.scale }
    }

    /// A shape with its boundary entries.
    pub fn shape(&self, keys: &str, entries: &str) -> String {
        let (axis, angle) = self.turn.to_axis_angle();
        let (scale, degrees, shift) = (self.scale, angle.to_degrees(), self.shift);
        format!(
            "[[shape]]\n{keys}\nscale = {scale:e}\nrotate = {{ axis = {axis}, degrees = {degrees} }}\ntranslate = {shift}\nboundary = [{entries}]\n"
        )
    }

    /// An outline, or in 3D a prism over it.
    pub fn outline(&self, points: &[DVec2], height: f64) -> String {
        let points: Vec<[f64; 2]> = points.iter().map(|point| point.to_array()).collect();
        match self.is_2d {
            true => format!("type = 'polygon'\npoints = {points:?}"),
            false => format!("type = 'extrusion'\nheight = {height:e}\npoints = {points:?}"),
        }
    }

    pub fn block(&self, min: DVec3, max: DVec3) -> String {
        let corners = [min, max.with_y(min.y), max, min.with_y(max.y)].map(DVec3::truncate);
        if self.is_2d {
            self.outline(&corners, 0.0)
        } else {
            format!("type = 'box'\nmin = {min}\nmax = {max}")
        }
    }

    /// In `scene`, X, Y and Z are the part's own coordinates, U, V and W those of the normal, and S is
    /// its unit of length.
    pub fn part(
        &self,
        kind: &'static str,
        mut scene: String,
        question: Question,
        answer: f64,
    ) -> Part {
        for (axis, [place, normal]) in [["X", "U"], ["Y", "V"], ["Z", "W"]].into_iter().enumerate()
        {
            let own = self.turn * DVec3::AXES[axis];
            let along =
                |n: &str| format!("({:e} * {n}x + {:e} * {n}y + {:e} * {n}z)", own.x, own.y, own.z);
            scene = scene
                .replace(place, &format!("(({} - ({:e})) / S)", along(""), own.dot(self.shift)));
            scene = scene.replace(normal, &along("n"));
        }
        Part {
            kind,
            scene: scene.replace('S', &format!("{:e}", self.scale)),
            question,
            answer,
            faceting: 0.0,
        }
    }
}
