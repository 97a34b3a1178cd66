//! A box's linear function, how poor a potential it gives, and where to halve the box.

use glam::DVec3;

use super::cells::SourceTerm;
use super::moments::{CellPart, SourceMoments};
use crate::math::Bounds;

/// The least weight of the error of a box that the boundary may cross.
const AT_BOUNDARY: f64 = 0.4;

/// The linear function that has the same integral and first moments as the source on a box.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SourceBox {
    /// The box, which is flat in 2D. It may reach out of the domain, where the function simply goes
    /// on.
    pub bounds: Bounds,
    /// The value at the box's centre, for each colour channel.
    pub value: DVec3,
    /// The gradient of each colour channel.
    pub gradient: [DVec3; 3],
    /// The RMS of the source less the linear function, in the worst channel.
    pub misfit: f64,
    /// An estimate of the error of `value`.
    pub mean_error: f64,
}

pub(super) struct BoxFit<'a> {
    pub result: SourceBox,
    pub volume: f64,
    /// An estimate of the error of the box's potential, near the box.
    pub error: f64,
    /// The axis along which halving helps most.
    axis: usize,
    bounds: Bounds,
    parts: Vec<CellPart<'a>>,
    /// Whether the box is wholly inside the domain or wholly outside. `None` if the boundary may
    /// cross it.
    side: Option<bool>,
}

impl<'a> BoxFit<'a> {
    /// Fits the box that `parts` fill within `room`. Returns `None` if that is empty, or outside
    /// the domain.
    pub fn new(
        source: &SourceTerm,
        room: Bounds,
        parts: Vec<CellPart<'a>>,
        side: Option<bool>,
    ) -> Option<Self> {
        let filled = parts.iter().map(|part| part.shape.bounds()).reduce(Bounds::union)?;
        let bounds = Bounds { min: filled.min.max(room.min), max: filled.max.min(room.max) };
        let side = side.or_else(|| source.side_of(&bounds));
        if side == Some(false) || bounds.extent().min_element() <= 0.0 {
            return None;
        }
        let (half, volume) = (0.5 * bounds.extent(), bounds.extent().element_product());
        let (mut moments, mut bound, mut variance) = (SourceMoments::default(), 0.0, 0.0);
        for part in &parts {
            moments.add(&part.moments, part.shape.bounds().center() - bounds.center());
            match part.cell.control {
                Some(_) => variance += (part.volume * part.cell.error).powi(2),
                // A rule errs far less on a small part of a cell.
                None => bound += part.volume * part.cell.error * (part.volume / part.cell.volume),
            }
        }
        // Project the source onto Legendre polynomials, each scaled to an RMS of 1.
        let value = moments.sum / volume;
        let mean = |axis: usize, power: usize| {
            moments.powers[axis][power - 1] / (volume * half[axis].powi(power as i32))
        };
        let linear = [0, 1, 2].map(|axis| source.axes[axis] * 3f64.sqrt() * mean(axis, 1));
        let twist = |axis: usize| {
            3.0 * moments.crossed[axis] * half[axis] / (volume * half.element_product())
        };
        let bend = |axis: usize| {
            let second = 5f64.sqrt() * (1.5 * mean(axis, 2) - 0.5 * value);
            let third = 7f64.sqrt() * (2.5 * mean(axis, 3) - 1.5 * mean(axis, 1));
            let terms = [second, third, twist((axis + 1) % 3), twist((axis + 2) % 3)];
            terms.iter().map(|term| term * term).sum::<DVec3>().max_element().sqrt()
        };
        let squares = moments.squares / volume;
        let explained = value * value + linear.iter().map(|term| term * term).sum::<DVec3>();
        let misfit = (squares - explained - 1e-13 * squares).max_element().max(0.0).sqrt();

        let slopes = |channel: usize| DVec3::from_array(linear.map(|own| own[channel])) / half;
        let gradient = [0, 1, 2].map(|channel| 3f64.sqrt() * slopes(channel));
        // A checker has no component along those polynomials, but its cells differ from the linear
        // function.
        let excess = |part: &CellPart| {
            let rise =
                DVec3::from_array(gradient.map(|own| own.dot(part.centroid - bounds.center())));
            (part.moments.sum - part.volume * (value + rise)).abs().max_element() / volume
        };
        let bends = DVec3::from_array([0, 1, 2].map(bend)) * source.axes;
        let hidden =
            (parts.iter().map(excess).sum::<f64>().min(misfit) - 4.0 * bends.length()).max(0.0);

        // A ripple along an axis makes a potential that goes with the square of its wavelength, or
        // with the box's width where that is less.
        let sides = DVec3::select(source.axes.cmpeq(DVec3::ONE), 2.0 * half, DVec3::INFINITY);
        let error = |axis: usize| {
            let is_read = bends[axis] + linear[axis].abs().max_element() > 1e-6 * misfit;
            let ripple =
                bends[axis].min(misfit) + 0.5 * hidden + if is_read { 0.02 * misfit } else { 0.0 };
            let others = [1, 2].map(|step| sides[(axis + step) % 3].min(2.0 * half[axis]));
            source.axes[axis] * ripple * others[0] * others[1] / 30.0
        };
        let errors = DVec3::from_array([0, 1, 2].map(error));
        let size = (bounds.extent() * source.axes).length();
        // An error in a very small box counts less, since the potential is large there. But the
        // function may move source across the boundary, and that is felt everywhere.
        let least = if side.is_none() { AT_BOUNDARY } else { 0.0 };
        let weight = match size < 1e4 * source.snap {
            true => 0.0,
            false => (5.0 * size / source.size).min(1.0).sqrt().max(least),
        };
        let result = SourceBox {
            bounds: Bounds { min: bounds.min * source.axes, max: bounds.max * source.axes },
            value,
            gradient,
            misfit,
            mean_error: (bound + f64::sqrt(variance)) / volume,
        };
        let (error, axis) = (weight * errors.length(), errors.max_position());
        Some(Self { result, volume, error, axis, bounds, parts, side })
    }

    /// Splits the box along a jump, if one crosses its axis, and else in the middle.
    pub fn halves(self, source: &SourceTerm) -> impl Iterator<Item = Self> {
        let Self { axis, bounds, .. } = self;
        let (middle, reach) =
            (bounds.center()[axis], 0.5 * bounds.extent()[axis] - 32.0 * source.snap);
        let walls = self.parts.iter().flat_map(|part| &part.cell.walls);
        let walls = walls.filter(|&&(own, at)| own == axis && (at - middle).abs() < reach);
        let nearest = walls.min_by_key(|(_, at)| (at - middle).abs().to_bits());
        let at = nearest.map_or(middle, |wall| wall.1);
        let mut sides = [Vec::new(), Vec::new()];
        for part in self.parts {
            match part.shape.split(DVec3::AXES[axis], at, source.snap) {
                [Some(below), Some(above)] => {
                    sides[0].push(CellPart::new(source, part.cell, below));
                    sides[1].push(CellPart::new(source, part.cell, above));
                }
                [below, _] => sides[usize::from(below.is_none())].push(part),
            }
        }
        let mut rooms = [bounds; 2];
        (rooms[0].max[axis], rooms[1].min[axis]) = (at, at);
        let halves = rooms.into_iter().zip(sides);
        halves.filter_map(move |(room, parts)| Self::new(source, room, parts, self.side))
    }
}
