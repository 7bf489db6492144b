//! Records the git commit, which every result file carries, and what the HDF5 library can do.

use std::path::Path;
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

fn main() {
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
