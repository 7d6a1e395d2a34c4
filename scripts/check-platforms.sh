#!/usr/bin/env bash
# Runs tests for aarch64 Linux under qemu, and checks that the code compiles for macOS and wasm32.
#
# It needs Debian's qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross. Where rustup cannot add
# targets, set RUST_LIBRARY to the `library` folder of this Rust version's source, and std is built from it.
# Name test suites to run those in place of the usual ones.
set -euo pipefail
cd "$(dirname "$0")/.."
export CARGO_TARGET_DIR="$PWD/target/platforms" CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false
linux=aarch64-unknown-linux-gnu macos=aarch64-apple-darwin wasm=wasm32-unknown-unknown
suites=("$@")
[ $# -gt 0 ] || suites=(kernels core vectors store release)

std=()
if [ -n "${RUST_LIBRARY:-}" ]; then
    # Cargo looks for the source inside the toolchain, so it goes in a copy of that.
    copy="$CARGO_TARGET_DIR/toolchain"
    if [ ! -d "$copy" ]; then
        mkdir -p "$copy/lib/rustlib/src/rust"
        cp -a "$(rustc --print sysroot)"/{bin,lib} "$copy"
        cp -aL "$RUST_LIBRARY" "$copy/lib/rustlib/src/rust/library"
    fi
    export PATH="$copy/bin:$PATH" RUSTC="$copy/bin/rustc" RUSTC_BOOTSTRAP=1
    std=("-Zbuild-std=std,panic_abort")
else
    rustup target add $linux $macos $wasm
fi

echo "-- wasm32: the core"
cargo check --locked "${std[@]}" --target $wasm -p merkle-core --no-default-features \
    --features std,sha256,keccak256,poseidon,formats

echo "-- macOS: the libraries, the command and the addon. No C is compiled, and nothing is linked"
env "CC_${macos//-/_}=true" "AR_${macos//-/_}=true" cargo check --locked "${std[@]}" --target $macos \
    -p merkle-cli -p merkle-node --no-default-features

echo "-- aarch64 Linux: ${suites[*]}"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu
built=$(cargo test --locked "${std[@]}" --target $linux -p merkle-tests --no-run \
    "${suites[@]/#/--test=}" --message-format=json-render-diagnostics |
    grep -o '"executable":"[^"]*"' | cut -d'"' -f4)

# The tests start these programs by their paths, so each path gets a script that starts qemu.
for program in $(grep -v /deps/ <<<"$built"); do
    rm -f "$program.aarch64"
    mv "$program" "$program.aarch64"
    printf '#!/bin/sh\nexec qemu-aarch64 "%s" "$@"\n' "$program.aarch64" >"$program"
    chmod +x "$program"
done
cd tests
export MERKLE_HISTORIES="${MERKLE_HISTORIES:-4}"
status=0
for suite in $(grep /deps/ <<<"$built"); do
    echo "-- $(basename "$suite")"
    # These write millions of leaves, which is too slow in an emulator.
    qemu-aarch64 "$suite" --skip bulk:: --skip limits:: || status=1
done
exit $status
