//! The crate embeds the SDKs through symbolic links, which git may check out as text files.

fn main() {
    println!("cargo::rerun-if-changed=wit");
    if !std::path::Path::new("wit").is_dir() {
        println!(
            "cargo::error=git has checked out symbolic links as plain files. On Windows, turn on \
             Developer Mode, run `git config --global core.symlinks true`, and clone again."
        );
    }
}
