# shellcheck shell=sh
# What the test scripts share. It needs only what a device has: mksh, toybox and `service`.

logs=$(mktemp -d)
server_pid=
trap '[ -z "$server_pid" ] || kill "$server_pid"; rm -r "$logs"' EXIT

fail() {
    echo "FAILED: $1" >&2
    cat "$logs/server" >&2
    exit 1
}

# await WHAT COMMAND...: tries the command until it succeeds, for about a minute.
await() {
    what=$1 tries=0
    shift
    until "$@"; do
        tries=$((tries + 1))
        [ $tries -lt 1200 ] || fail "gave up waiting for $what"
        sleep 0.05
    done
}

# expect OUTPUT COMMAND...
expect() {
    wanted=$1
    shift
    got=$("$@") || fail "$*"
    [ "$got" = "$wanted" ] || fail "$* printed '$got', not '$wanted'"
}

has_line() { grep -qxF "$2" "$logs/$1"; }
await_line() { await "the $1 to print '$2'" has_line "$1" "$2"; }
is_registered() { [ "$(service check "$1")" = "Service $1: found" ]; }
is_gone() { ! is_registered "$1"; }

# start_server SERVICE COMMAND...
start_server() {
    name=$1
    shift
    "$@" >"$logs/server" 2>&1 &
    server_pid=$!
    await "$1 to register $name" is_registered "$name"
}

stop_server() {
    kill "$server_pid"
    wait "$server_pid" 2>/dev/null || true
    server_pid=
    await "$1 to go away" is_gone "$1"
}
