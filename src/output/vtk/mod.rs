//! Results as VTK's XML files, for ParaView.

mod xml;

use rustc_hash::FxHashMap;

use super::destination::Destination;
use crate::driver::BoundaryMesh;
use crate::error::Result;
use crate::frame::{ImageLayer, MediumMap};
use crate::math::Dimension;
use crate::problem::Problem;
use crate::view::Lattice;
use xml::{array, document, strings};

/// Writes a lattice whose steps run along `axes` as image data.
pub(crate) fn write_vti(
    destination: &Destination,
    lattice: &Lattice,
    axes: [usize; 3],
    layers: &[ImageLayer],
    media: &MediumMap,
) -> Result<()> {
    // An image runs upwards along x, then y, then z.
    let own = [0, 1, 2].map(|world| axes.iter().position(|&axis| axis == world).unwrap_or(world));
    let strides = [1, lattice.counts[0], lattice.counts[0] * lattice.counts[1]];
    let places = |world: usize| {
        let (count, stride) = (lattice.counts[own[world]], strides[own[world]]);
        let is_forward = lattice.steps[own[world]][world] > 0.0;
        (0..count).map(move |step| stride * if is_forward { step } else { count - 1 - step })
    };
    let rows = places(2).flat_map(|z| places(1).map(move |y| z + y));
    let order: Vec<usize> = rows.flat_map(|row| places(0).map(move |x| row + x)).collect();

    let extent = extent(own.map(|axis| lattice.counts[axis]));
    let [x, y, z] = lattice.point(order[0]).to_array();
    let [dx, dy, dz] = own.map(|axis| lattice.steps[axis].length());
    destination.write(|file| {
        let attributes = format!(
            r#" WholeExtent="{extent}" Origin="{x:e} {y:e} {z:e}" Spacing="{dx:e} {dy:e} {dz:e}""#
        );
        document(file, "ImageData", &attributes, |file| {
            open_piece(file, &extent, layers, media, &order)?;
            writeln!(file, "</PointData></Piece>")
        })
    })
}

/// Writes any lattice as a structured grid.
pub(crate) fn write_vts(
    destination: &Destination,
    lattice: &Lattice,
    layers: &[ImageLayer],
    media: &MediumMap,
) -> Result<()> {
    let (extent, order) = (extent(lattice.counts), Vec::from_iter(0..lattice.len()));
    let points: Vec<f64> =
        order.iter().flat_map(|&place| lattice.point(place).to_array()).collect();
    destination.write(|file| {
        document(file, "StructuredGrid", &format!(r#" WholeExtent="{extent}""#), |file| {
            open_piece(file, &extent, layers, media, &order)?;
            writeln!(file, "</PointData><Points>")?;
            array(file, "Points", 3, &points)?;
            writeln!(file, "</Points></Piece>")
        })
    })
}

/// Writes the boundary as triangles or lines, with a value on each.
pub(crate) fn write_vtp(
    destination: &Destination,
    problem: &Problem,
    boundary_mesh: &BoundaryMesh,
    layers: &[ImageLayer],
) -> Result<()> {
    let (mut points, mut numbers) = (Vec::<f64>::new(), FxHashMap::default());
    let corners = boundary_mesh.cells.iter().flat_map(|(_, piece)| piece.simplex.corners());
    let number = |corner: &glam::DVec3| {
        *numbers.entry(corner.to_array().map(f64::to_bits)).or_insert_with(|| {
            points.extend(corner.to_array());
            points.len() as i64 / 3 - 1
        })
    };
    let connectivity: Vec<i64> = corners.map(number).collect();
    let (count, dimension) = (boundary_mesh.cells.len(), problem.dimension());
    let offsets: Vec<i64> = (1..=count).map(|cell| (cell * dimension.count()) as i64).collect();
    let (domains, regions): (Vec<i32>, Vec<i32>) = boundary_mesh
        .cells
        .iter()
        .map(|(domain, piece)| (*domain as i32, piece.region as i32))
        .unzip();
    let medium = |domain: &i32| problem.domains[*domain as usize].medium() as i32;
    let media = problem.medium_names();
    let entries = problem.regions().map(|(_, own)| own.name.clone());
    let interfaces =
        problem.interfaces.iter().map(|own| own.media.map(|own| &*media[own]).join("|"));
    let region_names = Vec::from_iter(entries.chain(interfaces));
    let kind = if dimension == Dimension::Two { "Lines" } else { "Polys" };
    destination.write(|file| {
        document(file, "PolyData", "", |file| {
            writeln!(file, "<FieldData>")?;
            strings(file, "region_names", &region_names)?;
            if !media.is_empty() {
                strings(file, "medium_names", &media)?;
            }
            writeln!(file, "</FieldData>")?;
            writeln!(
                file,
                r#"<Piece NumberOfPoints="{}" NumberOf{kind}="{count}">"#,
                points.len() / 3
            )?;
            writeln!(file, r#"<CellData Scalars="u">"#)?;
            results(file, layers, &Vec::from_iter(0..count))?;
            array(file, "region", 1, &regions)?;
            array(file, "domain", 1, &domains)?;
            if !media.is_empty() {
                array(file, "medium", 1, &Vec::from_iter(domains.iter().map(medium)))?;
            }
            writeln!(file, "</CellData><Points>")?;
            array(file, "Points", 3, &points)?;
            writeln!(file, "</Points><{kind}>")?;
            array(file, "connectivity", 1, &connectivity)?;
            array(file, "offsets", 1, &offsets)?;
            writeln!(file, "</{kind}></Piece>")
        })
    })
}

/// Opens a lattice's `Piece` element, and writes its point data.
fn open_piece(
    file: &mut dyn std::io::Write,
    extent: &str,
    layers: &[ImageLayer],
    media: &MediumMap,
    order: &[usize],
) -> std::io::Result<()> {
    let indices = media.indices(order.len());
    if indices.is_some() {
        writeln!(file, "<FieldData>")?;
        strings(file, "medium_names", &media.names)?;
        writeln!(file, "</FieldData>")?;
    }
    writeln!(file, r#"<Piece Extent="{extent}"><PointData Scalars="u">"#)?;
    results(file, layers, order)?;
    indices.map_or(Ok(()), |all| {
        array(file, "medium", 1, &Vec::from_iter(order.iter().map(|&place| all[place])))
    })
}

fn extent([x, y, z]: [usize; 3]) -> String {
    format!("0 {} 0 {} 0 {}", x - 1, y - 1, z - 1)
}

/// The solutions at the places in `order`. The first has plain names, and the others `NAME.u`.
/// Outside the domain they are NaN, which keeps that part out of ranges and contours.
fn results(
    file: &mut dyn std::io::Write,
    layers: &[ImageLayer],
    order: &[usize],
) -> std::io::Result<()> {
    const VECTORS: [(&str, &str); 3] = [("R", "u"), ("grad.X", "grad"), ("error.R", "error")];
    for (index, layer) in layers.iter().filter(|layer| layer.is_solution()).enumerate() {
        let prefix = if index == 0 { String::new() } else { format!("{}.", layer.name) };
        let (mut rest, has_result) = (&layer.channels[..], layer.mask());
        while let Some((first, _)) = rest.first() {
            let vector = VECTORS.iter().find(|(start, _)| start == first).map(|(_, name)| *name);
            let Some(channels) = rest.split_off(..if vector.is_some() { 3 } else { 1 }) else {
                break;
            };
            let mut values = Vec::with_capacity(order.len() * channels.len());
            for &place in order {
                let is_known = has_result(place) || first == "mask";
                values.extend(
                    channels.iter().map(|(_, own)| if is_known { own[place] } else { f32::NAN }),
                );
            }
            let name = vector.unwrap_or(first).replace(".stderr", "_stderr");
            array(file, &format!("{prefix}{name}"), channels.len(), &values)?;
        }
    }
    Ok(())
}
