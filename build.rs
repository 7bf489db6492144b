//! Records the git commit, which every result file carries, and what the HDF5 library can do. It also links the program
//! so that it starts quickly.

use std::path::{Path, PathBuf};
use std::process::Command;

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git")
        .args(arguments)
        .output()
        .ok()
        .filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

/// A packaged crate has no repository, but cargo notes its commit.
fn packaged_commit() -> Option<String> {
    let info = std::fs::read_to_string(".cargo_vcs_info.json").ok()?;
    Some(info.split_once("\"sha1\"")?.1.split('"').nth(1)?.to_owned())
}

fn checked_out_commit() -> Option<String> {
    let log =
        git(&["rev-parse", "--git-path", "logs/HEAD"]).filter(|_| Path::new(".git").exists())?;
    if Path::new(&log).exists() {
        println!("cargo::rerun-if-changed={log}");
    }
    git(&["rev-parse", "HEAD"])
}

/// The call came in 1.10.7, and 1.12.0 is older than that.
fn hdf5_can_skip_locks() -> bool {
    let reaches = |version: &str| std::env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    reaches("1_10_7") && !reaches("1_12_0") || reaches("1_12_1")
}

fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_default()
}

/// Whether the program is built for its own sake, for this machine, and on Linux. A crate that depends on steadysim
/// may be a shared library or use more of HDF5, so its linking is left alone.
fn may_tune_linking() -> bool {
    option_env!("CARGO_PRIMARY_PACKAGE").is_some()
        && variable("TARGET") == variable("HOST")
        && variable("TARGET").ends_with("-linux-gnu")
        && !variable("CARGO_CFG_TARGET_FEATURE").contains("crt-static")
}

/// Debian's shared HDF5 loads thirty libraries for its access to S3, which takes longer than a short run. Its static
/// library leaves that part out. A linker script under the shared library's name puts it in that one's place, provided
/// that a trial program links.
fn prefer_static_hdf5() -> std::io::Result<()> {
    const SCRIPT: &str = "GROUP(libhdf5_serial.a libsz.a libaec.a libz.a)";
    const TRIAL: &str = "#include <hdf5.h>\n\
        int main(void) { return H5Dread(H5Fopen(\"\", 0, 0), 0, 0, 0, 0, 0); }";
    const DEBIAN_HEADERS: &str = "/usr/include/hdf5/serial";
    if variable("DEP_HDF5_INCLUDE") != DEBIAN_HEADERS {
        return Ok(());
    }
    let folder = PathBuf::from(variable("OUT_DIR"));
    std::fs::write(folder.join("libhdf5.so"), SCRIPT)?;
    std::fs::write(folder.join("trial.c"), TRIAL)?;
    let trial = Command::new("cc")
        .args(["trial.c", "-I", DEBIAN_HEADERS, "-L.", "-lhdf5"])
        .args(["-lm", "-ldl", "-lpthread"])
        .current_dir(&folder)
        .output()?;
    if trial.status.success() {
        println!("cargo::rustc-link-search=native={}", folder.display());
    }
    Ok(())
}

fn main() {
    if may_tune_linking() {
        // After any failure the shared library serves.
        let _ = prefer_static_hdf5();
    }
    println!("cargo::rustc-check-cfg=cfg(hdf5_can_skip_locks)");
    if hdf5_can_skip_locks() {
        println!("cargo::rustc-cfg=hdf5_can_skip_locks");
    }
    println!("cargo::rerun-if-changed=build.rs");
    let commit = packaged_commit()
        .or_else(checked_out_commit)
        .unwrap_or_else(|| "unknown".into());
    println!("cargo::rustc-env=STEADYSIM_GIT_COMMIT={commit}");
}
