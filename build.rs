//! Tells the linker where Embree 4 is.

fn main() {
    let home = std::env::var("HOME").unwrap_or_default();
    let folder = format!("{home}/.local/share/wobtrace/embree/lib");
    println!("cargo:rustc-link-search=native={folder}");
    println!("cargo:rustc-link-arg=-Wl,-rpath,{folder}");
}
