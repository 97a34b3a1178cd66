//! The VTK files.

use base64::Engine;
use wobtrace::glam::DVec3;

use super::{BOX, folder_with, words};

pub struct Vtk(pub String);

impl Vtk {
    pub fn render(scene: &str, name: &str, flags: &str) -> Self {
        let folder = folder_with(scene);
        folder.succeed(&words(&format!("render scene.toml -o {name} {flags}")));
        Self(std::fs::read_to_string(folder.path(name)).unwrap())
    }

    fn attribute(&self, name: &str) -> Vec<f64> {
        let value = self.0.split_once(&format!(" {name}=\"")).unwrap().1.split('"').next().unwrap();
        value.split(' ').map(|number| number.parse().unwrap()).collect()
    }

    pub fn array(&self, name: &str) -> Vec<f64> {
        let mut lines =
            self.0.lines().skip_while(|line| !line.contains(&format!("Name=\"{name}\"")));
        let (tag, text) = (lines.next().unwrap(), lines.next().unwrap());
        let bytes = base64::engine::general_purpose::STANDARD.decode(text).unwrap();
        let (length, data) = bytes.split_first_chunk().unwrap();
        assert_eq!(u64::from_ne_bytes(*length), data.len() as u64);
        match tag.split('"').nth(1).unwrap() {
            "Float32" => {
                data.as_chunks().0.iter().map(|own| f32::from_ne_bytes(*own).into()).collect()
            }
            "Int32" => {
                data.as_chunks().0.iter().map(|own| i32::from_ne_bytes(*own).into()).collect()
            }
            "Int64" => {
                data.as_chunks().0.iter().map(|own| i64::from_ne_bytes(*own) as f64).collect()
            }
            _ => data.as_chunks().0.iter().map(|own| f64::from_ne_bytes(*own)).collect(),
        }
    }

    pub fn points(&self) -> Vec<DVec3> {
        if !self.0.contains("ImageData") {
            return self.array("Points").chunks(3).map(DVec3::from_slice).collect();
        }
        let [origin, spacing] =
            ["Origin", "Spacing"].map(|name| DVec3::from_slice(&self.attribute(name)));
        let extent = self.attribute("WholeExtent");
        let [x, y, z] = [1, 3, 5].map(|end| extent[end] as usize + 1);
        let index = |point: usize| {
            DVec3::from_array([point % x, point / x % y, point / (x * y)].map(|own| own as f64))
        };
        (0..x * y * z).map(|point| origin + spacing * index(point)).collect()
    }
}

#[test]
fn each_value_of_a_lattice_stands_at_its_own_point() {
    let data =
        "--set shape.0.boundary.0.dirichlet=x+2*y+4*z --set problem.exact=x+2*y+4*z --samples 2";
    for (name, flags, count) in [
        ("a.vti", "--set plane.normal=[1,0,0]", 480),
        ("a.vti", "--set plane.normal=[0,-1,0] --set plane.up=[1,0,0] -o a.exr", 480),
        ("a.vti", "--set camera.type=perspective -o a.png", 480),
        ("a.vts", "--set plane.normal=[1,2,3]", 480),
        ("a.vti", "--set grid={resolution=[4,5,6],min=[-0.5,-0.5,-0.5],max=[1,0.5,0.5]}", 120),
    ] {
        let vtk = Vtk::render(BOX, name, &format!("{data} {flags}"));
        let (points, u, error) = (vtk.points(), vtk.array("u"), vtk.array("error"));
        assert_eq!([points.len(), u.len(), vtk.array("stderr").len()], [count; 3]);
        for (index, point) in points.into_iter().enumerate() {
            assert_eq!(
                u[index].is_nan(),
                point.abs().max_element() > 0.5 + 1e-9,
                "{point} with {flags}"
            );
            let exact = point.dot(DVec3::new(1.0, 2.0, 4.0));
            assert!(
                u[index].is_nan() || (u[index] - error[index] - exact).abs() < 1e-4,
                "{point} with {flags}"
            );
        }
    }
}

#[test]
fn the_boundary_has_its_values_slopes_and_regions() {
    // u = x on a ball, so ∂u/∂n is the normal's x.
    let scene = "[[shape]]\ntype = 'sphere'\nsegments = 20\n\
        boundary = [{ name = '<top>', where = 'z > 0', dirichlet = 'x' }, { dirichlet = 'x' }]\n[[integrator]]\ntype = 'wob'";
    let vtk = Vtk::render(scene, "a.vtp", "--samples 128");
    let (points, corners) = (vtk.points(), vtk.array("connectivity"));
    let [u, slope, stderr, region] =
        ["u", "dudn", "dudn_stderr", "region"].map(|name| vtk.array(name));
    assert_eq!(vtk.attribute("NumberOfPolys"), [u.len() as f64]);
    let (mut volume, mut fit, mut norm, mut variance) = (0.0, 0.0, 0.0, 0.0);
    for (cell, corners) in corners.chunks(3).enumerate() {
        let [a, b, c] = [0, 1, 2].map(|corner| points[corners[corner] as usize]);
        let (middle, normal) = ((a + b + c) / 3.0, (b - a).cross(c - a).normalize());
        assert!((u[cell] - middle.x).abs() < 1e-6);
        assert_eq!(region[cell], f64::from(middle.z <= 0.0));
        volume += a.dot(b.cross(c)) / 6.0;
        fit += slope[cell] * normal.x;
        norm += normal.x * normal.x;
        variance += (stderr[cell] * normal.x).powi(2);
    }
    assert!((4.0..4.19).contains(&volume), "{volume}");
    // The walks' truncation may add a tenth.
    let (fit, stderr) = (fit / norm, variance.sqrt() / norm);
    assert!(stderr < 0.05 && (fit - 1.0).abs() < 4.0 * stderr + 0.1, "{fit} ± {stderr}");
}
