//! `syndicate-live`

fn main() -> std::process::ExitCode {
    syndicate_tracer::cli::main(syndicate_live_view::command::run)
}
