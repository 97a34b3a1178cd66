//! How soon the viewer's first picture follows a drag, against a whole `render` of the same scene.
//!
//! `cargo bench --bench viewer -- [MESH]...` measures a generated shape, and then each mesh.

use std::error::Error;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The two take turns this often, and the median time of each counts.
const ROUNDS: usize = 7;

fn main() -> Result<()> {
    let mut shapes = vec![("lobed".to_owned(), "type = 'lobed'".to_owned())];
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let file = toml::Value::from(std::fs::canonicalize(&path)?.to_string_lossy().as_ref());
        shapes.push((path, format!("type = 'mesh'\nfile = {file}")));
    }
    let folder = tempfile::tempdir()?;
    println!("| shape | render | first picture after a drag | ratio |\n|---|---|---|---|");
    for (name, shape) in shapes {
        let data = "boundary = [{ dirichlet = 'sin(4 * y) * cos(3 * z)' }]";
        let scene = format!("[[shape]]\n{shape}\nnormalize = true\n{data}\n");
        std::fs::write(folder.path().join("scene.toml"), scene)?;
        let [render, drag] = measure(folder.path())?;
        println!("| {name} | {render:.3} s | {drag:.3} s | {:.3} |", drag / render);
    }
    Ok(())
}

fn measure(folder: &Path) -> Result<[f64; 2]> {
    let wobtrace = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wobtrace"));
        command.args(arguments).current_dir(folder).stdout(Stdio::piped()).spawn()
    };
    let viewer = Viewer::new(wobtrace(&["view", "scene.toml", "--no-open"])?)?;
    let mut camera = viewer.wait(|state| state["finished"] == true)?["view"]["camera"].take();
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        let start = Instant::now();
        let status = wobtrace(&["render", "scene.toml", "--quiet", "-o", "scene.png"])?.wait()?;
        times[0]
            .push(status.success().then(|| start.elapsed().as_secs_f64()).ok_or("render failed")?);

        camera["position"][1] = (camera["position"][1].as_f64().ok_or("no camera")? + 0.02).into();
        let start = Instant::now();
        let turn = viewer.ask(
            "POST",
            "view",
            &json!({ "changes": { "camera": camera }, "draft": true }),
        )?;
        viewer.wait(|state| state["picture"]["turn"] == turn["turn"])?;
        times[1].push(start.elapsed().as_secs_f64());
    }
    Ok(times.map(|mut own| *own.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1))
}

/// A running `wobtrace view`, asked as its page would ask.
struct Viewer {
    child: Child,
    host: String,
    token: String,
}

impl Viewer {
    fn new(mut child: Child) -> Result<Self> {
        let mut url = String::new();
        BufReader::new(child.stdout.take().ok_or("no output")?).read_line(&mut url)?;
        let (host, token) =
            url.trim().trim_start_matches("http://").split_once('/').ok_or("no URL")?;
        Ok(Self { child, host: host.to_owned(), token: token.to_owned() })
    }

    fn ask(&self, method: &str, name: &str, body: &Value) -> Result<Value> {
        let (Self { host, token, .. }, body) = (self, body.to_string());
        let head = format!(
            "{method} /{token}{name} HTTP/1.1\r\nHost: {host}\r\nContent-Length: {}",
            body.len()
        );
        let (mut stream, mut answer) = (TcpStream::connect(host)?, String::new());
        stream.write_all(format!("{head}\r\n\r\n{body}").as_bytes())?;
        stream.read_to_string(&mut answer)?;
        Ok(serde_json::from_str(answer.split_once("\r\n\r\n").ok_or("no body")?.1)?)
    }

    fn wait(&self, is_ready: impl Fn(&Value) -> bool) -> Result<Value> {
        let mut state = json!({ "version": 0, "pictureVersion": 0 });
        while !is_ready(&state) {
            if let Some(mistake) = state["mistake"].as_str() {
                return Err(mistake.into());
            }
            let name = format!("state?{}-{}", state["version"], state["pictureVersion"]);
            state = self.ask("GET", &name, &Value::Null)?;
        }
        Ok(state)
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
