#!/system/bin/sh
# shellcheck shell=sh
# A listener in one language is told of a book added from a second, on a server in a third.

set -eu
# shellcheck source=aidl/tests/helpers.sh
. "${0%/*}/helpers.sh"

mkfifo "$logs/input"

# Descriptor 3 is the listener's input.
start_listener() {
    : >"$logs/listener"
    "$1" listen <"$logs/input" >>"$logs/listener" &
    listener_pid=$!
    exec 3>"$logs/input"
    await_line listener registered
}

# A death notice takes a moment to arrive.
nobody_is_told() {
    "$1" add Ulysses 1 >/dev/null && has_line server "added Ulysses, listeners: 0"
}

try() {
    server=$1 adder=$2 listener=$3
    start_server books "$server"

    start_listener "$listener"
    expect "Émile 900" "$adder" add Émile 1000
    await_line listener "told of Émile 900"

    echo >&3
    await_line listener unregistered
    expect "Dune 45" "$adder" add Dune 50
    await_line server "added Dune, listeners: 0"
    exec 3>&-
    wait "$listener_pid"
    expect "$(printf 'Émile 900\nDune 45')" "$listener" list

    start_listener "$listener"
    kill -9 "$listener_pid"
    wait "$listener_pid" 2>/dev/null || true
    await "the dead listener to be dropped" nobody_is_told "$adder"
    exec 3>&-

    echo "ok: $listener hears $adder through $server"
    stop_server books
}

try book_server_rust book_client_cpp BookClient
try book_server_cpp BookClient book_client_rust
try BookServer book_client_rust book_client_cpp
