fn main() -> std::process::ExitCode {
    unitosc::main()
}
