#!/usr/bin/env bash
# Uses the committed project from outside the checkout: as a git dependency, installed from git, and
# installed from the packaged crate.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
# The three builds share their dependencies, unoptimised, since only their behaviour matters here.
export CARGO_TARGET_DIR=$checkout/target/install-check CARGO_PROFILE_DEV_DEBUG=false
cd "$folder"

mkdir -p own-model/src
cp "$checkout/examples/inventory.rs" own-model/src/main.rs
cp "$checkout/Cargo.lock" own-model/
cat >own-model/Cargo.toml <<MANIFEST
[package]
name = "own-model"
version = "0.1.0"
edition = "2024"

[dependencies]
serde = { version = "1", features = ["derive"] }
steadysim = { git = "file://$checkout" }
MANIFEST
cargo build --quiet --manifest-path own-model/Cargo.toml
mpirun -n 2 "$CARGO_TARGET_DIR/debug/own-model" run "$checkout/examples/inventory.toml" --set run.precision=0.05 | grep '2 ranks'

cargo package --quiet --no-verify --allow-dirty --manifest-path "$checkout/Cargo.toml"
tar -xzf "$CARGO_TARGET_DIR"/package/steadysim-*.crate
cargo install --quiet --debug --locked --root from-git --git "file://$checkout"
cargo install --quiet --debug --locked --root from-package --path steadysim-*/
for root in from-git from-package; do
    (cd $root && bin/steadysim init && bin/steadysim run queue.toml | grep auto)
done
