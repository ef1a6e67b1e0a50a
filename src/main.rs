#[global_allocator]
static ALLOCATOR: fermata::Allocator = fermata::Allocator;

fn main() -> std::process::ExitCode {
    fermata::main()
}
