//! The cases that can be put on any shape.

use std::path::Path;

use wobtrace::glam::DVec3;
use wobtrace::{Domain, Options, Rng, SceneFile, built_in};

use crate::Outcome;
use crate::cases::{CACHED, Case, Reference};
use crate::run::{Pixel, Program};

const SMOOTH: &str = "-cos(pi * y) * sinh(pi * z)";
const SMOOTH_FLUX: &str =
    "pi * (sin(pi * y) * sinh(pi * z) * ny - cos(pi * y) * cosh(pi * z) * nz)";

/// A shape, which the scenes normalize.
pub struct Body {
    name: String,
    keys: String,
}

impl Body {
    pub fn new(name: &str, keys: &str) -> Self {
        Self { name: name.to_owned(), keys: keys.to_owned() }
    }

    pub fn lobed(segments: u32) -> Self {
        Self::new("lobed", &format!("type = 'lobed'\nsegments = {segments}"))
    }

    pub fn mesh(path: &Path) -> Outcome<Self> {
        let whole = path.canonicalize().map_err(|error| format!("{}: {error}", path.display()))?;
        let file = toml::Value::from(whole.to_string_lossy().as_ref());
        Ok(Self::new(
            &path.file_stem().unwrap_or_default().to_string_lossy(),
            &format!("type = 'mesh'\nfile = {file}"),
        ))
    }

    /// u = −cos(πy) sinh(πz), given everywhere.
    pub fn smooth(&self) -> Case {
        self.known("smooth", "interior", SMOOTH)
    }

    /// The same u, given where y < 0, and its flux elsewhere.
    pub fn mixed(&self) -> Case {
        let entries = format!(
            "{{ where = 'y < 0', dirichlet = '{SMOOTH}' }}, {{ neumann = '{SMOOTH_FLUX}' }}"
        );
        let scene = self.scene(&format!("exact = '{SMOOTH}'"), DVec3::X, 1.0, &entries);
        self.case("mixed", scene, Reference::Exact)
    }

    /// Data with no exact solution. They vanish on x = 0, so the cut is z = 0.
    pub fn wavy(&self, program: &Program) -> Outcome<Case> {
        let entry = "{ dirichlet = 'sin(20 * x) * sin(20 * y + 1) * sin(20 * z + 2)' }";
        let scene = self.scene("", DVec3::Z, 1.0, entry);
        let reference = Reference::Pixels(longer_run(program, &scene)?);
        Ok(self.case("wavy", scene, reference))
    }

    /// A dozen charges of both signs, 0.03 outside the surface.
    pub fn spiky(&self) -> Outcome<Case> {
        let places = self.places(|domain, rng| {
            let at = domain.sample_boundary(rng);
            let place = at.position + 0.03 * at.normal;
            (!domain.contains(place) && clearance(domain, place) > 0.029).then_some(place)
        })?;
        let terms = places.iter().take(12).zip(["+", "-"].iter().cycle());
        Ok(self.known(
            "spiky",
            "interior",
            &terms.fold("0".to_owned(), |sum, (&place, sign)| {
                format!("{sum} {sign} {}", charge(place))
            }),
        ))
    }

    /// One charge deep inside, seen on a plane of twice the size.
    pub fn exterior(&self) -> Outcome<Case> {
        let places = self.places(|domain, rng| {
            let place = rng.square().extend(rng.uniform()) - 0.5;
            domain.contains(place).then(|| (place, clearance(domain, place)))
        })?;
        let deepest =
            places.iter().max_by(|a, b| a.1.total_cmp(&b.1)).ok_or("the body has no inside")?;
        Ok(self.known("exterior", "exterior", &charge(deepest.0)))
    }

    fn places<T>(&self, mut draw: impl FnMut(&Domain, &mut Rng) -> Option<T>) -> Outcome<Vec<T>> {
        let (file, mut rng) = (SceneFile::parse(&self.smooth().scene, &built_in())?, Rng::new(&[]));
        Ok((0..10_000).filter_map(|_| draw(&file.scene().domains()[0], &mut rng)).collect())
    }

    fn known(&self, name: &'static str, side: &str, u: &str) -> Case {
        let size = if side == "interior" { 1.0 } else { 2.0 };
        let scene = self.scene(
            &format!("domain = '{side}'\nexact = '{u}'"),
            DVec3::X,
            size,
            &format!("{{ dirichlet = '{u}' }}"),
        );
        self.case(name, scene, Reference::Exact)
    }

    fn case(&self, name: &'static str, scene: String, reference: Reference) -> Case {
        Case { name, body: Some(self.name.clone()), scene, reference }
    }

    fn scene(&self, problem: &str, normal: DVec3, size: f64, entries: &str) -> String {
        format!(
            "[film]\nresolution = 256\n[camera]\ntype = 'plane'\n\
             [plane]\ncenter = [0, 0, 0]\nnormal = {normal}\nup = [0, 1, 0]\nsize = {size}\n\
             [problem]\n{problem}\n[[shape]]\n{}\nnormalize = true\nboundary = [{entries}]\n",
            self.keys
        )
    }
}

fn clearance(domain: &Domain, point: DVec3) -> f64 {
    domain.nearest(point).position.distance(point)
}

fn charge(DVec3 { x, y, z }: DVec3) -> String {
    format!("1 / sqrt((x - ({x}))^2 + (y - ({y}))^2 + (z - ({z}))^2)")
}

/// A far longer run, which must agree with walks on spheres at 200 of its pixels.
fn longer_run(program: &Program, scene: &str) -> Outcome<Vec<Pixel>> {
    let threads = std::thread::available_parallelism()?;
    let (_, pixels) =
        program.render(scene, CACHED, &format!("--error 3e-4 --threads {threads}"))?;
    let chosen: Vec<&Pixel> = (0..200).map(|index| &pixels[index * pixels.len() / 200]).collect();
    let points: Vec<DVec3> = chosen.iter().map(|pixel| pixel.point).collect();
    let mut options = Options::default();
    options.samples = Some(2000);
    let spheres = SceneFile::parse(
        &format!("{scene}[[integrator]]\ntype = 'wos'\nepsilon = 1e-5"),
        &built_in(),
    )?;
    let (mut differences, mut variances) = (0.0, 0.0);
    for (pixel, walked) in chosen.iter().zip(spheres.probe(&points, &options)?.estimates) {
        let walked = walked.unwrap_or_default();
        differences += (pixel.u - walked.value.x).powi(2);
        variances += walked.stderr.powi(2);
    }
    if differences > 2.0 * variances {
        return Err("the reference disagrees with walks on spheres".into());
    }
    Ok(pixels)
}
