//! `wobtrace view`.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use clap::Args;

use super::solve::SolveFlags;
use super::terminal::Terminal;
use crate::driver::Monitor;
use crate::error::Result;
use crate::integrator::Plugin;
use crate::load::SceneSource;
use crate::viewer::Viewer;

/// Look round a scene in the browser, and see it change as it is edited
#[derive(Args)]
#[command(after_help = "Examples:\n  wobtrace view scene.toml\n  \
    wobtrace view scene.toml --error 0.1% --time 10m\n  \
    wobtrace view scene.toml --port 8123 --no-open\n\n\
    It prints its URL, and serves until Ctrl-C.")]
pub(super) struct View {
    /// The scene file
    scene: PathBuf,
    /// Listen on this port of 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Do not open a browser
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    solve: SolveFlags,
}

impl View {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let (file, mut options, terminal) =
            self.solve.begin(SceneSource::scene, &self.scene, plugins)?;
        options.threads = Some(rayon::current_num_threads());
        let viewer = Viewer::new(file, options, self.port.unwrap_or(0))?;
        Terminal::print(&format!("{}\n", viewer.url()))?;
        if !self.no_open && open(&viewer.url()).is_err() {
            terminal.note("no browser could be started; open that URL in one");
        }
        viewer.serve()
    }
}

fn open(url: &str) -> std::io::Result<()> {
    let opener = match std::env::consts::OS {
        "macos" => "open",
        "windows" => "explorer",
        _ => "xdg-open",
    };
    let mut command = Command::new(opener);
    let mut child = command
        .arg(url)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    std::thread::Builder::new().spawn(move || child.wait()).map(drop)
}
