//! `syndicate-trace`

fn main() -> std::process::ExitCode {
    syndicate_tracer::cli::main(syndicate_tracer::command::run)
}
