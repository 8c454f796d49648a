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

# sweep_arguments FOLDER... [-- OPTIONS]: sets `folders`, `options`, and `reports` to the folder for their reports.
# shellcheck disable=SC2034
sweep_arguments() {
    folders=()
    while [ $# -gt 0 ] && [ "$1" != -- ]; do
        [ -d "$1" ] || { echo "$1 is not a folder" >&2; exit 2; }
        folders+=("${1%/}")
        shift
    done
    [ ${#folders[@]} -gt 0 ] || usage
    options=("${@:2}") reports=${SWEEP_REPORTS:-$scratch}
    mkdir -p "$reports"
}

# verdict_of EXIT_CODE
verdict_of() {
    case $1 in 0) echo ok ;; 1) echo FAILED ;; *) echo "exit-$1" ;; esac
}

# check_into REPORT ARGUMENTS...: what it prints goes to REPORT.txt. A check that cannot run ends the script.
check_into() {
    local report=$1 code=0
    shift
    "$AIDL_INTEROP" check --quiet --json "$report" "$@" > "$report.txt" 2>&1 || code=$?
    [ "$code" -le 1 ] || { cat "$report.txt" >&2; exit "$code"; }
}

# same FILE FILE NAME NAME: prints the first of their differences.
same() {
    cmp --silent "$1" "$2" && return
    diff --unified=8 --label "$3" --label "$4" "$1" "$2" | head -n 60 | cut -c -200
    return 1
}
