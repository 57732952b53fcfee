//! The `elastihub` program.

fn main() -> std::process::ExitCode {
    elastihub::run_command_line()
}
