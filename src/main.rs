//! The `wobtrace` command.

fn main() -> std::process::ExitCode {
    wobtrace::run(wobtrace::built_in())
}
