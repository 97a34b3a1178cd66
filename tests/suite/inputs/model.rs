//! Small solids, to be spoilt and then saved in each format.

use wobtrace::glam::{DAffine3, DVec3, dvec3};

/// The volume, the area and the centroid of [`Model::step`].
pub const VOLUME: f64 = 8.0;
pub const AREA: f64 = 28.0;
pub const CENTROID: DVec3 = dvec3(1.25, 0.75, 1.0);

#[derive(Debug, Clone, Default)]
pub struct Model {
    pub positions: Vec<DVec3>,
    pub faces: Vec<Vec<usize>>,
}

impl Model {
    /// A counter-clockwise polygon swept up from z = 0. Its floor and its lid are the first faces.
    pub fn prism(outline: &[[f64; 2]], height: f64) -> Self {
        let count = outline.len();
        let ring = |z: f64| outline.iter().map(move |&[x, y]| dvec3(x, y, z));
        let wall = |a: usize| vec![a, (a + 1) % count, (a + 1) % count + count, a + count];
        let caps = [(0..count).rev().collect(), (count..2 * count).collect()];
        Self {
            positions: ring(0.0).chain(ring(height)).collect(),
            faces: caps.into_iter().chain((0..count).map(wall)).collect(),
        }
    }

    /// A step whose caps are concave, and begin at a corner from which a fan would be wrong.
    pub fn polygonal_step() -> Self {
        Self::prism(&[[3.0, 0.0], [3.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0], [0.0, 0.0]], 2.0)
    }

    /// [`Self::polygonal_step`] in 20 triangles, of which the first four are the floor.
    pub fn step() -> Self {
        let mut step = Self::polygonal_step();
        // Every corner can be seen from the inner one.
        step.faces[0].rotate_left(3);
        step.faces[1].rotate_left(2);
        step.fanned()
    }

    pub fn cube(min: DVec3, side: f64) -> Self {
        let square = [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side]];
        Self::prism(&square, side).moved(DAffine3::from_translation(min)).fanned()
    }

    /// A torus of radii 1 and 0.4, on a grid that is twice as long as it is wide.
    pub fn ring(rows: usize) -> Self {
        let cells = || (0..2 * rows).flat_map(|i| (0..rows).map(move |j| (i, j)));
        let angle = |step: usize| std::f64::consts::TAU * step as f64 / rows as f64;
        let position = |(i, j)| {
            let (u, v) = (angle(i) / 2.0, angle(j));
            (1.0 + 0.4 * v.cos()) * dvec3(u.cos(), u.sin(), 0.0) + 0.4 * v.sin() * DVec3::Z
        };
        let index = |i: usize, j: usize| i % (2 * rows) * rows + j % rows;
        let quad =
            |(i, j)| vec![index(i, j), index(i + 1, j), index(i + 1, j + 1), index(i, j + 1)];
        Self { positions: cells().map(position).collect(), faces: cells().map(quad).collect() }
            .fanned()
    }

    pub fn fanned(self) -> Self {
        let fan = |face: &Vec<usize>| -> Vec<_> {
            face[1..].windows(2).map(|pair| vec![face[0], pair[0], pair[1]]).collect()
        };
        Self { faces: self.faces.iter().flat_map(fan).collect(), ..self }
    }

    pub fn moved(self, map: DAffine3) -> Self {
        Self {
            positions: self.positions.iter().map(|&p| map.transform_point3(p)).collect(),
            ..self
        }
    }

    pub fn flipped(mut self) -> Self {
        self.faces.iter_mut().for_each(|face| face.reverse());
        self
    }

    /// The same model with a separate vertex for every corner of every face.
    pub fn split(self) -> Self {
        let mut split = Self::default();
        for face in &self.faces {
            split.add_face(&face.iter().map(|&vertex| self.positions[vertex]).collect::<Vec<_>>());
        }
        split
    }

    pub fn add_face(&mut self, corners: &[DVec3]) {
        self.faces.push((self.positions.len()..).take(corners.len()).collect());
        self.positions.extend(corners);
    }

    pub fn and(mut self, other: Self) -> Self {
        let shifted = |face: &Vec<usize>| face.iter().map(|v| v + self.positions.len()).collect();
        self.faces.extend(other.faces.iter().map(shifted));
        self.positions.extend(other.positions);
        self
    }
}
