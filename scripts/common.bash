#!/bin/bash
# What the scripts share: the binary under test in AIDL_INTEROP, a scratch folder, and their usage text.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
if [ -z "${AIDL_INTEROP:-}" ]; then
    cargo build --quiet --release --manifest-path "$root/Cargo.toml"
    AIDL_INTEROP=${CARGO_TARGET_DIR:-$root/target}/release/aidl-interop
fi
AIDL_INTEROP=$(realpath "$(command -v "$AIDL_INTEROP")")

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Prints the comment that the script begins with.
usage() {
    sed -n '2,/^[^#]/s/^# \?//p' "$0" >&2
    exit 2
}
