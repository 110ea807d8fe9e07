fn main() {
    // For MinGW, napi wants libnode.dll to link with. The addon finds Node's functions as it loads instead.
    if !std::env::var("TARGET").is_ok_and(|target| target.ends_with("windows-gnu")) {
        napi_build::setup();
    }
}
