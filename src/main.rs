//! The `decmon` command.

fn main() -> std::process::ExitCode {
    decmon::main()
}
