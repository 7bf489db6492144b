//! The `steadysim` program.

fn main() -> std::process::ExitCode {
    steadysim::main()
}
