//! Random boxes and sheets on a grid, turned and rounded, against a count of the grid's cells.

use std::collections::BTreeMap;

use wobtrace::glam::{DQuat, DVec3, IVec3};
use wobtrace::{ConditionKind, Dict, Dimension, Rng, SceneFile, built_in};

use super::{flaw, volume};

const CELLS: i32 = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Medium,
    Plain,
    Sheet,
}

/// A box from one node of the grid to another.
#[derive(Debug)]
struct Block {
    kind: Kind,
    min: IVec3,
    max: IVec3,
}

impl Block {
    fn has(&self, cell: IVec3) -> bool {
        cell.cmpge(self.min).all() && cell.cmplt(self.max).all()
    }
}

#[derive(Debug)]
struct Case {
    axes: usize,
    is_exterior: bool,
    is_rounded: bool,
    turn: DQuat,
    /// The grid's coordinates along each axis.
    lines: [Vec<f64>; 3],
    blocks: Vec<Block>,
}

/// A k, and then its volume, its area in a region, or the area that it shares with another k.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Figure {
    Volume(usize),
    Region(usize, usize),
    Interface(usize, usize),
}

impl Case {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::new(&[seed]);
        let axes = if seed.is_multiple_of(4) { 2 } else { 3 };
        let axis = if axes == 2 { DVec3::Z } else { rng.direction(Dimension::Three) };
        let angle = if rng.index(3) == 0 { 0.0 } else { 6.0 * rng.uniform() };
        let thin = rng.index(12);
        let lines = [0, 1, 2].map(|axis| {
            let step =
                |cell| if 4 * axis + cell == thin { 2e-3 } else { 0.2 + 0.6 * rng.uniform() };
            let steps: Vec<f64> = (0..CELLS as usize).map(step).collect();
            (0..=steps.len()).map(|count| steps[..count].iter().sum::<f64>() - 1.0).collect()
        });
        let mut kinds = vec![Kind::Medium; rng.index(5)];
        for kind in [Kind::Plain, Kind::Sheet, Kind::Sheet] {
            if rng.index(2) == 0 || kinds.is_empty() {
                kinds.insert(rng.index(kinds.len() + 1), kind);
            }
        }
        let block = |kind| {
            let (mut min, mut max, flat) = (IVec3::ZERO, IVec3::ONE, rng.index(axes));
            for axis in 0..axes {
                let [a, b] = [(); 2].map(|()| rng.index(CELLS as usize) as i32);
                (min[axis], max[axis]) = (a.min(b), a.max(b) + 1);
                if kind == Kind::Sheet && axis == flat {
                    (min[axis], max[axis]) = (a, a);
                }
            }
            Block { kind, min, max }
        };
        let blocks = kinds.into_iter().map(block).collect();
        let (is_exterior, is_rounded) = (rng.index(2) == 0, rng.index(2) == 0);
        Self {
            axes,
            is_exterior,
            is_rounded,
            turn: DQuat::from_axis_angle(axis, angle),
            lines,
            blocks,
        }
    }

    fn shape(&self, index: usize) -> Dict {
        let Block { kind, min, max } = self.blocks[index];
        let spans: Vec<usize> = (0..self.axes).filter(|&axis| min[axis] < max[axis]).collect();
        let vertex = |bits: usize| {
            let (mut node, mut point) = (min, DVec3::ZERO);
            for (_, &axis) in spans.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1) {
                node[axis] = max[axis];
            }
            (0..self.axes).for_each(|axis| point[axis] = self.lines[axis][node[axis] as usize]);
            let point = self.turn * point;
            let point = if self.is_rounded { point.as_vec3().as_dvec3() } else { point };
            point.to_array()[..self.axes].to_vec()
        };
        let faces: Vec<Vec<f64>> = match (spans.len(), self.axes) {
            (1, _) => vec![vec![0, 1]],
            (2, 2) => vec![vec![0, 1], vec![1, 3], vec![3, 2], vec![2, 0]],
            (2, _) => vec![vec![0, 1, 3, 2]],
            _ => {
                [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
                    .map(Vec::from)
                    .to_vec()
            }
        }
        .into_iter()
        .map(|face| face.into_iter().map(f64::from).collect())
        .collect();
        let shape = Dict::new()
            .with("type", "mesh")
            .with("vertices", (0..1 << spans.len()).map(vertex).collect::<Vec<_>>())
            .with("faces", faces)
            .with("boundary", Dict::new().with("dirichlet", 0.0));
        match kind {
            Kind::Medium => shape.with("permittivity", index as f64 + 2.0),
            _ => shape.with("sheet", kind == Kind::Sheet),
        }
    }

    fn scene(&self) -> Dict {
        let domain = if self.is_exterior { "exterior" } else { "interior" };
        Dict::new()
            .with("problem", Dict::new().with("domain", domain))
            .with("shape", (0..self.blocks.len()).map(|own| self.shape(own)).collect::<Vec<_>>())
    }

    fn cells(&self) -> impl Iterator<Item = IVec3> {
        let layers = if self.axes == 2 { 0..1 } else { -1..CELLS + 1 };
        let rows =
            |z| (-1..=CELLS).flat_map(move |y| (-1..=CELLS).map(move |x| IVec3::new(x, y, z)));
        layers.flat_map(rows)
    }

    /// The plain block, if it is no part of the domain.
    fn void(&self) -> Option<usize> {
        let plain = self.blocks.iter().position(|block| block.kind == Kind::Plain)?;
        let is_covered =
            |cell| self.blocks.iter().any(|own| own.kind == Kind::Medium && own.has(cell));
        let is_deep = |cell: IVec3| {
            let steps = &IVec3::AXES[..self.axes];
            is_covered(cell)
                && steps.iter().all(|&step| is_covered(cell + step) && is_covered(cell - step))
        };
        (self.is_exterior || self.cells().filter(|&own| self.blocks[plain].has(own)).all(is_deep))
            .then_some(plain)
    }

    fn counted(&self) -> BTreeMap<Figure, f64> {
        let void = self.void();
        let owner = |cell| {
            let latest = self.blocks.iter().rposition(|own| own.has(cell));
            void.filter(|&own| self.blocks[own].has(cell)).or(latest)
        };
        let k = |cell| match owner(cell) {
            Some(own) if Some(own) == void => None,
            Some(own) => Some(if self.blocks[own].kind == Kind::Medium { own + 2 } else { 1 }),
            None => self.is_exterior.then_some(1),
        };
        let measure = |cell: IVec3, skipped: usize| -> f64 {
            let side = |axis: usize| {
                self.lines[axis]
                    .windows(2)
                    .nth(cell[axis] as usize)
                    .map_or(0.0, |own| own[1] - own[0])
            };
            (0..self.axes).filter(|&axis| axis != skipped).map(side).product()
        };
        let mut figures = BTreeMap::<_, f64>::new();
        for cell in self.cells() {
            let Some(own) = k(cell) else { continue };
            if owner(cell).is_some() && !(self.is_exterior && own == 1) {
                *figures.entry(Figure::Volume(own)).or_default() += measure(cell, 3);
            }
            for (axis, step) in (0..self.axes).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let (unit, next) = (IVec3::AXES[axis], cell + step * IVec3::AXES[axis]);
                let is_on = |own: &Block| {
                    own.min[axis] == own.max[axis]
                        && Block { max: own.max + unit, ..*own }.has(cell.max(next))
                };
                let figure = match (self.blocks.iter().rposition(is_on), k(next)) {
                    (Some(sheet), _) => Figure::Region(own, sheet),
                    (_, Some(other)) if other == own => continue,
                    (_, Some(other)) => Figure::Interface(own, other),
                    (_, None) => Figure::Region(own, owner(next).or(owner(cell)).unwrap()),
                };
                *figures.entry(figure).or_default() += measure(cell, axis);
            }
        }
        figures
    }

    fn check(&self) -> Result<(), String> {
        let file =
            SceneFile::build(&self.scene(), &built_in()).map_err(|error| error.to_string())?;
        let (domains, mut misses) = (file.scene().domains(), self.counted());
        for domain in domains {
            let k = domain.coefficient() as usize;
            if !(self.is_exterior && k == 1) {
                *misses.entry(Figure::Volume(k)).or_default() -= volume(domain);
            }
            for piece in domain.pieces() {
                let figure = match domain
                    .twin(piece.element)
                    .filter(|_| piece.kind == ConditionKind::Interface)
                {
                    Some(twin) => Figure::Interface(k, domains[twin.domain].coefficient() as usize),
                    None => Figure::Region(k, piece.region),
                };
                *misses.entry(figure).or_default() -= piece.simplex.area();
            }
        }
        misses.retain(|_, miss| miss.abs() > if self.is_rounded { 5e-5 } else { 1e-8 });
        match flaw(domains, 1e-7) {
            None if misses.is_empty() => Ok(()),
            flaw => Err(format!("{flaw:?} {misses:?}")),
        }
    }
}

#[test]
fn random_boxes_and_sheets_divide_space_as_their_cells_do() {
    for seed in 0..400 {
        let case = Case::new(seed);
        assert_eq!(case.check(), Ok(()), "{seed}: {case:?}");
    }
}
