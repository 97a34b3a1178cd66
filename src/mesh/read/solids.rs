//! A mesh whose solids are taken one by one, each with all of its own faces.

use std::cmp::Reverse;
use std::sync::Arc;

use super::faces::{Faces, NUMBERED};
use super::outline;
use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};
use crate::mesh::data::{Group, Mesh};
use crate::mesh::repair::{repair, separate_all};
use crate::mesh::solid::{Shell, Solid, require_closed, solid_numbers};

/// What a file or arrays hold, as yet unrepaired.
pub(crate) struct Solids {
    pub mesh: Mesh,
    /// In 2D, where solids are the borders of flat faces: the polylines that name parts of those
    /// borders.
    lines: Option<Mesh>,
    /// The groups that the file says are volumes.
    volumes: Vec<String>,
}

/// One of a mesh's solids. In 2D its volume is an area.
#[derive(Debug, Clone)]
pub(crate) struct NamedSolid {
    /// The `group` of a `[[shape.medium]]` entry for it.
    pub group: String,
    pub volume: f64,
    pub bounds: Bounds,
}

impl Solids {
    pub(super) fn new(mut faces: Faces, is_2d: bool) -> Result<Self> {
        let volumes = std::mem::take(&mut faces.volumes);
        let (mesh, lines) =
            if is_2d { outline::flat(faces)? } else { (faces.into_triangles()?, None) };
        Ok(Self { mesh, lines, volumes })
    }

    /// All the solids as one mesh, which is not yet repaired.
    pub fn whole(self) -> Result<Mesh> {
        match &self.lines {
            Some(lines) => outline::border(self.mesh, lines),
            None => Ok(self.mesh),
        }
    }

    /// The closed mesh of these sorted `elements`, and the list of its repairs.
    pub fn part(&self, elements: &[u32], fill_holes: bool) -> Result<(Mesh, Vec<String>)> {
        let part = self.mesh.subset(elements);
        let mut part = match &self.lines {
            Some(lines) => outline::border(part, lines)?,
            None => part,
        };
        let repairs = repair(&mut part, fill_holes)?;
        require_closed(&part)?;
        Ok((part, repairs))
    }

    /// Makes the groups `solid-1`, `solid-2`, … if `names` asks for one and the file has none.
    pub fn number_for(&mut self, names: &[String], fill_holes: bool) -> Result<()> {
        let is_numbered = |name: &String| name.starts_with(NUMBERED);
        if !names.iter().any(is_numbered)
            || self.mesh.groups.iter().any(|own| is_numbered(&own.name))
        {
            return Ok(());
        }
        if let Some(lines) = self.lines.take() {
            self.mesh = outline::border(
                std::mem::replace(&mut self.mesh, Mesh::empty(Dimension::Two)),
                &lines,
            )?;
        }
        separate_all(&mut self.mesh);
        self.mesh.notes = repair(&mut self.mesh, fill_holes)?;
        let numbers = solid_numbers(&self.mesh)?;
        let mut solids = vec![Vec::new(); numbers.iter().max().map_or(0, |last| last + 1)];
        numbers.into_iter().zip(0..).for_each(|(number, element)| solids[number].push(element));
        let group = |(elements, number)| Group { name: format!("{NUMBERED}{number}"), elements };
        self.mesh.groups.extend(solids.into_iter().zip(1..).map(group));
        // Each part is repaired again, and needs the file's winding to recognise its cavities.
        self.mesh.restore_winding();
        Ok(())
    }

    /// The smallest groups that bound a solid, if they hold every face; or else the solids by number.
    pub fn list(mut self) -> Result<Vec<NamedSolid>> {
        let is_volume =
            |group: &Group| self.volumes.is_empty() || self.volumes.contains(&group.name);
        let named = self.smallest(is_volume);
        if named.len() > 1 || !self.volumes.is_empty() {
            return Ok(named);
        }
        self.number_for(&[NUMBERED.to_owned()], false)?;
        let numbered = self.smallest(|group| group.name.starts_with(NUMBERED));
        match (numbered.len() > named.len(), named.is_empty()) {
            (true, _) => Ok(numbered),
            (false, false) => Ok(named),
            (false, true) => Err(Error::input("its faces bound no solid")),
        }
    }

    /// The smallest wanted groups that bound solids. Returns none unless they cover every face.
    fn smallest(&self, is_wanted: impl Fn(&Group) -> bool) -> Vec<NamedSolid> {
        let mut groups: Vec<_> =
            self.mesh.groups.iter().enumerate().filter(|own| is_wanted(own.1)).collect();
        groups.sort_by_key(|(_, group)| group.elements.len());
        let (mut is_taken, mut found) = (vec![false; self.mesh.elements.len()], Vec::new());
        for (index, Group { name, elements }) in groups {
            if elements.iter().all(|&own| is_taken[own as usize]) {
                continue;
            }
            let Ok((part, _)) = self.part(elements, false) else { continue };
            // A group that contains others is listed before them, since later media take the space.
            let holds_others = elements.iter().any(|&own| is_taken[own as usize]);
            let place = (Reverse(if holds_others { elements.len() } else { 0 }), index);
            elements.iter().for_each(|&own| is_taken[own as usize] = true);
            let solid = Solid::new(&[(name, &Arc::new(part))]);
            let Ok(solid) = solid else { continue };
            let signed = |own: &Shell| if own.depth % 2 == 1 { -own.volume } else { own.volume };
            let (volume, bounds) =
                (solid.shells.iter().map(signed).sum(), solid.shells[0].mesh.bounds());
            found.push((place, NamedSolid { group: name.clone(), volume, bounds }));
        }
        found.sort_by_key(|own| own.0);
        let is_whole = !is_taken.contains(&false) || !self.volumes.is_empty();
        found.into_iter().map(|own| own.1).filter(|_| is_whole).collect()
    }
}
