//! `syndicate-live`

#[global_allocator]
static ALLOCATOR: syndicate_tracer::cli::Allocator = syndicate_tracer::cli::Allocator;

fn main() -> std::process::ExitCode {
    syndicate_tracer::cli::main(syndicate_live_view::command::run)
}
