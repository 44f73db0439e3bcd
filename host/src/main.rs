fn main() -> std::process::ExitCode {
    stuntdb::cli::main()
}
