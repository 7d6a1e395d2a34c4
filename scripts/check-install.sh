#!/usr/bin/env bash
# Installs the committed project outside the checkout, as users do, and runs the first guide and the main job.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp "$project/rust-toolchain.toml" .
# This checks packaging, not speed: make debug builds, on the dependencies that are built already.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$project/target}"

main_job() {
    mkdir "$1-guide"
    sed -n '/^```sh/,/^```/{/^```/!p}' "$project/docs/guides/airdrop.md" >guide.sh
    (cd "$1-guide" && PATH="$work/$1/bin:$PATH" bash -euo pipefail ../guide.sh && test -s tree.json)

    local merkle="$work/$1/bin/merkle" leaves="$project/samples/leaves.txt"
    "$merkle" import "$1-store" orders "$leaves" --json >head.json
    "$merkle" prove "$1-store" orders 2 >proof.json
    "$merkle" verify proof.json --head head.json --index 2 --leaf "$(sed -n 3p "$leaves")"
    "$merkle" check "$1-store"
    "$merkle" publish "$1-store" "file://$work/$1-bucket"
    "$merkle" prove "file://$work/$1-bucket" orders 2 | cmp - proof.json
}

echo "-- from git"
git clone --quiet "$project" clone
cargo install --quiet --debug --locked --git "file://$work/clone" --root from-git merkle-cli
main_job from-git

echo "-- from the packages"
rm -f "$CARGO_TARGET_DIR"/package/merkle-*.crate
(cd clone && cargo package --quiet --workspace --no-verify \
    --exclude merkle-bench --exclude merkle-node --exclude merkle-tests)
mkdir packages
for crate in "$CARGO_TARGET_DIR"/package/merkle-*.crate; do tar -xzf "$crate" -C packages; done
# The libraries are in no registry yet, so stand the unpacked ones in.
patches=()
for library in merkle-bucket merkle-core merkle-input merkle-lmdb merkle-serve; do
    patches+=(--config "patch.crates-io.$library.path='$(echo "$work/packages/$library"-*)'")
done
cargo install --quiet --debug "${patches[@]}" --path packages/merkle-cli-* --root from-package
main_job from-package

echo "-- the README's example, in a new crate"
cargo new --quiet --vcs none user
cd user
echo "merkle-lmdb = { git = \"file://$work/clone\" }" >>Cargo.toml
sed -n '/^```rust/,/^```/{/^```/!p}' "$project/README.md" >src/main.rs
cargo run --quiet
dependencies=$(cargo tree --edges normal --prefix none)
if grep -E '^(merkle-cli|merkle-input|clap|axum|tokio|csv|indicatif|object_store)' <<<"$dependencies"; then
    echo "the library pulls in the command's dependencies" >&2
    exit 1
fi
