#!/system/bin/sh
# shellcheck shell=sh
# Pairs every client of IHelloService with every server, on a device or under `aidl-interop run`.

set -eu
# shellcheck source=aidl/tests/helpers.sh
. "${0%/*}/helpers.sh"

# Each event differs from the others, so a line in the server's log can only be this client's.
pump_event() {
    printf '\376\177\003\001\002\377' | event_pump "$1"
    await_line server "putEvent -2 127: 01 02 ff"
}

for server in hello_server_rust hello_server_cpp hello_server_legacy TestServer; do
    start_server hello $server
    count=0
    for client in hello_client_rust hello_client_cpp hello_client_legacy TestClient; do
        count=$((count + 1))
        expect "" $client hello
        expect $count $client hello "$client é"
        await_line server "sayhello_to $client é"
        expect "" $client event -2 $count 1 2 255
        await_line server "putEvent -2 $count: 01 02 ff"
        echo "ok: $client to $server"
    done
    expect $count grep -cx sayhello "$logs/server"
    expect "" TestClient raw-event -128 0
    await_line server "putEvent -128 0:"
    pump_event hello
    echo "ok: raw transactions to $server"
    stop_server hello
done

start_server PaxSystemUtil PaxServer
pump_event PaxSystemUtil
echo "ok: event_pump to PaxServer"
stop_server PaxSystemUtil

start_server greeter Greeter serve self
await_line server "local: Hello, self"
expect "proxy: Hello, other" Greeter call other
echo "ok: asInterface"
stop_server greeter
