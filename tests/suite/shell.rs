//! Streams, links, signals and spreadsheets: what a script relies on.

use std::process::Command;

use crate::program::Folder;

fn with_box() -> Folder {
    let folder = Folder::new();
    let shape = "[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'x' }]";
    folder.write("box.toml", format!("film.resolution = 8\n{shape}\n[[integrator]]\ntype = 'wos'"));
    folder
}

/// Runs a script in which `$0` is the program, and gives its standard output.
#[track_caller]
fn shell(folder: &Folder, script: &str) -> Vec<u8> {
    let mut command = Command::new("sh");
    command.args(["-ec", script, env!("CARGO_BIN_EXE_wobtrace")]).current_dir(folder.path(""));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

const PROBE: &str = r#""$0" probe box.toml --at 0.5,0,0 --samples 2 --quiet -o"#;

#[test]
fn an_open_file_is_added_to_and_never_replaced() {
    let folder = with_box();
    let table = String::from_utf8(shell(&folder, &format!("{PROBE} -"))).unwrap();
    assert!(table.starts_with("x,y,z,u") && !folder.path("-").exists());
    for script in [
        format!("echo before > log; {PROBE} /dev/stdout >> log; echo after >> log"),
        format!("echo before > log; {PROBE} /dev/stderr 2>> log; echo after >> log"),
        format!("echo before > log; {PROBE} /dev/fd/3 3>> log; echo after >> log"),
        format!("ln -s /dev/stdout link; (echo before; {PROBE} link; echo after) > log"),
        format!(
            "mkfifo pipe; echo before > log; cat pipe >> log & {PROBE} pipe; wait; echo after >> log"
        ),
    ] {
        shell(&folder, &script);
        let log = std::fs::read_to_string(folder.path("log")).unwrap();
        assert_eq!(log, format!("before\n{table}after\n"), "{script}");
    }
}

#[test]
fn a_link_is_followed_even_if_it_dangles() {
    let folder = with_box();
    shell(&folder, &format!("mkdir a; ln -s a/near far; ln -s ../new.csv a/near; {PROBE} far"));
    assert!(folder.path("far").is_symlink() && folder.path("a/near").is_symlink());
    assert!(std::fs::read(folder.path("new.csv")).unwrap().starts_with(b"x,y,z,u"));
    shell(&folder, "ln -s loop loop");
    folder.refuse(&["probe", "box.toml", "--at", "0,0,0", "-o", "loop"]);
}

#[test]
fn a_picture_goes_down_a_pipe_once_and_whole() {
    let folder = with_box();
    let render = r#""$0" render box.toml --samples 64 --save-every 0.001s -o"#;
    let piped = shell(&folder, &format!("{render} - -o kept.png"));
    assert!(piped == std::fs::read(folder.path("kept.png")).unwrap());
    let piped =
        shell(&folder, &format!("ln -s /dev/stdout pipe.exr; {render} pipe.exr -o kept.exr"));
    assert_eq!(piped.len(), std::fs::read(folder.path("kept.exr")).unwrap().len());
    folder.write("piped.exr", piped);
    folder.succeed(&["merge", "piped.exr", "-o", "merged.png"]);
    assert!(folder.refuse(&["render", "box.toml", "-o", "pipe.exr", "--resume"]).contains("pipe"));
}

#[test]
fn an_exr_says_if_it_has_long_channel_names() {
    let folder = with_box();
    for (name, flag) in [("short", 0), ("a layer with a rather long name", 4)] {
        let name = format!("integrator.0.name={name}");
        folder.succeed(&["render", "box.toml", "--samples", "2", "--set", &name, "-o", "a.exr"]);
        assert_eq!(std::fs::read(folder.path("a.exr")).unwrap()[4..8], [2, flag, 0, 0]);
    }
}

#[test]
fn a_hangup_stops_a_run_unless_nohup_protects_it() {
    let folder = with_box();
    // It saves after every pass, so a file that comes back shows that it is still running.
    let start =
        r#""$0" render box.toml --time 10m --save-every 0.001s -o a.exr > log 2>&1 & run=$!"#;
    let saved = "rm -f a.exr; until [ -e a.exr ]; do kill -0 $run; sleep 0.02; done";
    let status = "wait $run || echo $?";
    let protected =
        format!("nohup {start}; {saved}; kill -HUP $run; {saved}; {saved}; {saved}; kill $run");
    assert_eq!(shell(&folder, &format!("{protected}; {status}")), b"130\n");
    if cfg!(target_os = "linux") {
        let plain = format!("env --default-signal=HUP {start}; {saved}; kill -HUP $run; {status}");
        assert_eq!(shell(&folder, &plain), b"130\n");
    }
}

#[test]
fn the_manuals_shard_loop_stops_when_a_shard_is_interrupted() {
    let manual = include_str!("../../docs/clusters.md");
    let start = manual.find("for i in 0 1 2 3").unwrap();
    let script = &manual[start..start + manual[start..].find("```").unwrap()];
    let stand_in = r#"wobtrace() { echo "$1" >> log; case "$*" in *1/4*) return 130;; esac; }"#;
    let folder = Folder::new();
    shell(&folder, &format!("set +e\n{stand_in}\n({script})\ntrue"));
    assert_eq!(std::fs::read(folder.path("log")).unwrap(), b"render\nrender\n");
}

#[test]
fn text_in_a_csv_is_no_formula_and_numbers_stay_numbers() {
    let folder = with_box();
    let cells = [
        ("=1+1", "'=1+1"),
        ("-x side", "'-x side"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("+1+cmd", "'+1+cmd"),
        ("a;=1+1", "a;'=1+1"),
        ("-1.5e-3", "-1.5e-3"),
        ("+7", "+7"),
        ("a-b", "a-b"),
    ];
    let rows: String = cells.iter().map(|(typed, _)| format!("-0.5,0,0,{typed}\n")).collect();
    folder.write("points.csv", format!("x,y,z,=label\n-,[-],-,\n{rows}"));
    let table = folder.succeed(&["probe", "box.toml", "points.csv", "--samples", "2"]).stdout;
    let ends: Vec<&str> = table.lines().map(|line| line.rsplit(',').next().unwrap()).collect();
    assert_eq!(ends, [&["'=label"][..], &cells.map(|(_, written)| written)].concat());
    assert!(table.lines().skip(1).all(|line| line.starts_with("-0.5,0,0,-0.5,")), "{table}");

    let sets = ["--set", "problem.exact=x", "--set", "integrator.0.name==A1", "--samples", "2"];
    let log =
        folder.succeed(&[&["render", "box.toml", "--convergence", "-"], &sets[..]].concat()).stdout;
    assert!(log.lines().nth(1).unwrap().starts_with("'=A1,"), "{log}");
}
