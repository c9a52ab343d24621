//! `syndicate-render-msd`

fn main() -> std::process::ExitCode {
    syndicate_tracer::cli::main(syndicate_msd_render::command::run)
}
