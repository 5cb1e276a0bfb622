//! The `hep-search` command.

fn main() -> std::process::ExitCode {
    hep_search::cli::main()
}
