"""Writes and reads the model's types with libgbinder's own functions. Those are what is under test."""

import ctypes
import json
import os
from ctypes import byref, c_double, c_float, c_int32, c_int64, c_size_t, c_void_p

from channel import Bits, text_of, units

LIBRARY = ctypes.CDLL("libgbinder.so.1")
with open(os.environ["AIDL_INTEROP_MODEL"], encoding="utf-8") as file:
    MODEL = json.load(file)
assert MODEL["version"] == 1
TYPES = MODEL["types"]

BAD_VALUE = -22
NOT_ENOUGH_DATA = -61
UNEXPECTED_NULL = -0x7FFFFFF8

# Each has a function in gbinder_writer.h and in gbinder_reader.h. A byte and a char take a whole word.
SCALARS = {
    "boolean": ("bool", c_int32),
    "byte": ("int32", c_int32),
    "char": ("int32", c_int32),
    "int": ("int32", c_int32),
    "long": ("int64", c_int64),
    "float": ("float", c_float),
    "double": ("double", c_double),
}
INT = {"kind": "int", "nullable": False}
STRING = {"kind": "String", "nullable": True}


class Failure(Exception):
    """Holds a status_t."""


def gbinder(name, *arguments, returns=c_int32):
    function = getattr(LIBRARY, "gbinder_" + name)
    function.restype = returns
    result = function(*arguments)
    return c_void_p(result) if returns is c_void_p else result


def cursor(owner, which, parcel):
    """A GBinderWriter or a GBinderReader, which are opaque and hold up to six pointers."""
    state = (c_void_p * 6)()
    gbinder(f"{owner}_init_{which}", parcel, state)
    return state


def resolve(ty):
    """A type's kind and declaration. On the wire an enum is its backing type, and a List is an array."""
    declared = TYPES.get(ty.get("name"), ty)
    kind = declared.get("backing", declared["kind"])
    return "array" if kind == "List" else kind, declared


def default(ty, given=None):
    kind, declared = resolve(ty)
    if kind in ("float", "double"):
        return Bits(kind[0], bytes(SCALARS[kind][1](float(given or 0))))
    if given is not None:
        return [default(ty["element"], item) for item in given] if kind == "array" else given
    if ty["nullable"]:
        return None
    if kind in ("parcelable", "union"):
        fields = declared["fields"][: 1 if kind == "union" else None]
        return {field["name"]: default(field["type"], field["default"]) for field in fields}
    return {"boolean": False, "String": "", "array": []}.get(kind, 0)


def write(writer, ty, value):
    kind, declared = resolve(ty)
    if kind in SCALARS:
        name, c_type = SCALARS[kind]
        number = c_type.from_buffer_copy(value.data) if isinstance(value, Bits) else c_type(value)
        gbinder("writer_append_" + name, writer, number)
    elif kind == "String":
        data = None if value is None else units(value)
        gbinder("writer_append_string16_utf16", writer, data, c_int64(len(data or b"") // 2))
    elif kind == "array" and resolve(ty["element"])[0] == "byte":
        data = None if value is None else bytes(item & 0xFF for item in value)
        gbinder("writer_append_byte_array", writer, data, len(value or []))
    elif kind == "array":
        write(writer, INT, -1 if value is None else len(value))
        for item in value or []:
            write(writer, ty["element"], item)
    elif value is None:
        gbinder("writer_append_parcelable", writer, None, c_size_t(0))
    elif kind == "union":
        tag, field = next(member for member in enumerate(declared["fields"]) if member[1]["name"] in value)
        write(writer, INT, 1)
        write(writer, INT, tag)
        write(writer, field["type"], value[field["name"]])
    else:
        inner, value = (c_void_p * 6)(), default({**ty, "nullable": False}) | value
        gbinder("writer_start_parcelable", writer, inner)
        for field in declared["fields"]:
            write(inner, field["type"], value[field["name"]])
        gbinder("writer_finish_parcelable", inner)


def need(has_read):
    if not has_read:
        raise Failure(NOT_ENOUGH_DATA)


def read(reader, ty):
    value = read_nullable(reader, ty)
    if value is None and not ty["nullable"]:
        raise Failure(UNEXPECTED_NULL)
    return value


def read_nullable(reader, ty):
    kind, declared = resolve(ty)
    if kind in SCALARS:
        name, c_type = SCALARS[kind]
        need(gbinder("reader_read_" + name, reader, byref(number := c_type())))
        if kind in ("float", "double"):
            return Bits(kind[0], bytes(number))
        return bool(number.value) if kind == "boolean" else number.value
    if kind == "String":
        data, length = c_void_p(), c_size_t()
        need(gbinder("reader_read_nullable_string16_utf16", reader, byref(data), byref(length)))
        return text_of(ctypes.string_at(data, 2 * length.value)) if data else None
    if kind == "array" and resolve(ty["element"])[0] == "byte":
        need(data := gbinder("reader_read_byte_array", reader, byref(length := c_size_t()), returns=c_void_p))
        return list(memoryview(ctypes.string_at(data, length.value)).cast("b"))
    if kind == "array":
        length = read(reader, INT)
        return None if length < 0 else [read(reader, ty["element"]) for _ in range(length)]
    if kind == "union":
        if not read(reader, INT):
            return None
        if not 0 <= (tag := read(reader, INT)) < len(declared["fields"]):
            raise Failure(BAD_VALUE)
        return {declared["fields"][tag]["name"]: read(reader, declared["fields"][tag]["type"])}
    inner, value = (c_void_p * 6)(), default({**ty, "nullable": False})
    need(gbinder("reader_start_parcelable", reader, inner, byref(is_present := c_int32())))
    # An older writer has fewer fields.
    for field in declared["fields"]:
        if is_present and not gbinder("reader_at_end", inner):
            value[field["name"]] = read(inner, field["type"])
    gbinder("reader_finish_parcelable", inner)
    return value if is_present else None
