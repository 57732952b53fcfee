//! The built-in cases and presets are embedded, so that a change to them must rebuild the crate.

fn main() {
    println!("cargo::rerun-if-changed=cases");
    println!("cargo::rerun-if-changed=elasticity");
}
