"""A peer on libgbinder for any AIDL. It interprets the model, so it needs no build."""

import ctypes
import os
import sys
from ctypes import byref, c_char_p, c_int32, c_uint32, c_void_p

from channel import Channel
from parcels import INT, SCALARS, STRING, TYPES, Failure, cursor, default, gbinder, read, write

SUPPORTS = [*SCALARS, *"String array List enum parcelable union nullable out inout oneway lookup transact".split()]
SERVICE_SPECIFIC = -8
UNKNOWN_TRANSACTION = -74
BAD_TYPE = -0x7FFFFFFF
GET_INTERFACE_VERSION, GET_INTERFACE_HASH = 0xFFFFFF, 0xFFFFFE
HANDLER = ctypes.CFUNCTYPE(c_void_p, c_void_p, c_void_p, c_uint32, c_uint32, ctypes.POINTER(c_int32), c_void_p)
# By API level, libgbinder's names for the protocol of servicemanager and for the format of parcels.
PROTOCOLS = {
    "28": (b"aidl2", b"aidl"),
    "29": (b"aidl2", b"aidl2"),
    "30": (b"aidl3", b"aidl3"),
    "31": (b"aidl4", b"aidl4"),
    "32": (b"aidl4", b"aidl4"),
    "33": (b"aidl3", b"aidl3"),
    "34": (b"aidl3", b"aidl3"),
    "35": (b"aidl5", b"aidl3"),
    "36": (b"aidl6", b"aidl3"),
}

channel = Channel()
# ctypes frees a callback to which Python holds no reference.
handlers = []
manager = gbinder("servicemanager_new2", b"/dev/binder", *PROTOCOLS[os.environ["AIDL_INTEROP_API"]], returns=c_void_p)


def method_of(interface, key, wanted):
    return next((method for method in TYPES[interface]["methods"] if method[key] == wanted), None)


def outs_of(method):
    return [argument for argument in method["arguments"] if argument["direction"] != "in"]


def find(service):
    return gbinder("servicemanager_get_service_sync", manager, service.encode(), None, returns=c_void_p)


def transact(service, descriptor, code, fill, is_oneway=False):
    """Returns the reply."""
    client = gbinder("client_new", find(service), descriptor.encode(), returns=c_void_p)
    request = gbinder("client_new_request", client, returns=c_void_p)
    fill(cursor("local_request", "writer", request))
    reply, status = None, c_int32()
    if is_oneway:
        status.value = gbinder("client_transact_sync_oneway", client, code, request)
    else:
        reply = gbinder("client_transact_sync_reply", client, code, request, byref(status), returns=c_void_p)
    gbinder("local_request_unref", request)
    gbinder("client_unref", client)
    if status.value:
        raise Failure(status.value)
    return reply


def call(service, interface, method, args, **_):
    method = method_of(interface, "name", method)

    def fill(writer):
        for argument in method["arguments"]:
            value = args.get(argument["name"], default(argument["type"]))
            if argument["direction"] != "out":
                write(writer, argument["type"], value)
            elif argument["type"]["kind"] == "array":
                write(writer, INT, -1 if value is None else len(value))

    report(transact(service, TYPES[interface]["descriptor"], method["code"], fill, method["oneway"]), method)


def report(reply, method):
    if method["oneway"]:
        return channel.send("returned", result=None, outs={})
    try:
        reader = cursor("remote_reply", "reader", reply)
        if exception := read(reader, INT):
            message = read(reader, STRING)
            read(reader, INT)  # The size of a stack trace, which only Java sends, and only when asked to.
            code = read(reader, INT) if exception == SERVICE_SPECIFIC else 0
            return channel.send("threw", exception=exception, message=message, code=code)
        result = method["result"] and read(reader, method["result"])
        outs = {argument["name"]: read(reader, argument["type"]) for argument in outs_of(method)}
        channel.send("returned", result=result, outs=outs)
    finally:
        gbinder("remote_reply_unref", reply)


def obey(command):
    match command:
        case {"op": "call"}:
            call(**command)
        case {"op": "lookup", "service": service}:
            channel.send("returned", result=bool(find(service)), outs={})
        case {"op": "transact", "service": service, "token": token, "code": code}:
            report(transact(service, token, code, lambda _: None), {"oneway": False, "result": None, "arguments": []})
        case _:
            channel.send("error", why=f"{command['op']} is not supported")


def read_argument(reader, argument):
    ty = argument["type"]
    if argument["direction"] != "out":
        return read(reader, ty)
    if ty["kind"] != "array":
        return default(ty)
    length = read(reader, INT)
    return None if length < 0 else [default(ty["element"])] * length


def answer(interface, code, reader, writer):
    if (frozen := TYPES[interface]["frozen"]) and code in (GET_INTERFACE_VERSION, GET_INTERFACE_HASH):
        write(writer, INT, 0)
        return write(writer, *((INT, frozen["version"]) if code == GET_INTERFACE_VERSION else (STRING, frozen["hash"])))
    if not (method := method_of(interface, "code", code)):
        raise Failure(UNKNOWN_TRANSACTION)
    args = {argument["name"]: read_argument(reader, argument) for argument in method["arguments"]}
    channel.send("invoked", interface=interface, method=method["name"], args=args)
    told = channel.receive()
    if told["op"] == "throw":
        status = [(INT, told["exception"]), (STRING, told["message"]), (INT, 0)]
        values = status + [(INT, told["code"])] * (told["exception"] == SERVICE_SPECIFIC)
    else:
        values = [(INT, 0)] + [(method["result"], told["result"])] * bool(method["result"])
        values += [(out["type"], (args | told["outs"])[out["name"]]) for out in outs_of(method)]
    for ty, value in values:
        write(writer, ty, value)


def register(service, interface):
    """libgbinder runs all handlers on GLib's main loop, so only one uses the channel at a time."""

    def handle(local, request, code, _flags, status, _):
        reply = gbinder("local_object_new_reply", c_void_p(local), returns=c_void_p)
        try:
            # libgbinder reads the interface token, and leaves it to the handler to check.
            if gbinder("remote_request_interface", c_void_p(request), returns=c_char_p) != descriptor:
                raise Failure(BAD_TYPE)
            reader = cursor("remote_request", "reader", c_void_p(request))
            answer(interface, code, reader, cursor("local_reply", "writer", reply))
            status[0] = 0
            return reply.value
        except Failure as failure:
            gbinder("local_reply_unref", reply)
            status[0] = failure.args[0]

    handler, descriptor = HANDLER(handle), TYPES[interface]["descriptor"].encode()
    local = gbinder("servicemanager_new_local_object", manager, descriptor, handler, None, returns=c_void_p)
    if status := gbinder("servicemanager_add_service_sync", manager, service.encode(), local):
        sys.exit(f"cannot register {service}: status {status}")
    handlers.append(handler)


def main(role, *services):
    for service in services:
        register(*service.rsplit("=", 1))
    channel.send("ready", protocol=1, supports=SUPPORTS, pid=os.getpid())
    while role == "client":
        try:
            obey(channel.receive())
        except Failure as failure:
            channel.send("failed", status=failure.args[0], message="")
    glib = ctypes.CDLL("libglib-2.0.so.0")
    while True:
        glib.g_main_context_iteration(None, True)


main(*sys.argv[1:])
