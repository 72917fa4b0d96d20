"""Messages to and from their bytes, by a bag's own definitions or else by the ones that we know."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from rosbags.interfaces import Connection, MessageDefinitionFormat, Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from lcplan_ros.bridges.layouts import LAYOUTS, OLDER_LAYOUTS
from lcplan_ros.messages.common import Fields, Message
from lcplan_ros.resources import share_folder
from lcplan_ros.support.errors import InputError
from lcplan_ros.support.files import one_line

_IDL_SEPARATOR = "=" * 80 + "\nIDL: "
_NUMPY = {"byte": np.uint8, "char": np.uint8, "bool": np.bool_}
_DEFAULTS = {"geometry_msgs/msg/Quaternion": {"w": 1.0}}


@functools.cache
def known_types(distribution: Stores = Stores.ROS2_JAZZY) -> Typestore:
    """Return a distribution's standard types, with ours, CARLA's and Autoware's."""
    ours = {f"lcplan_ros/msg/{f.stem}": f.read_text("utf-8") for f in (share_folder() / "msg").glob("*.msg")}
    types = {}
    older = {} if distribution == Stores.ROS2_JAZZY else OLDER_LAYOUTS
    for name, text in (LAYOUTS | older | ours).items():
        types.update(get_types_from_msg(text, name))
    store = get_typestore(distribution)
    store.register(types)
    return store


def decode(connection: Connection, data: bytes) -> Message:
    """Return a message, or raise an InputError that says why the bytes are not one."""
    failure: Exception | None = None
    if connection.msgdef.data.strip():
        stores = [functools.partial(_embedded, connection.msgtype, *connection.msgdef)]
    else:  # the shape inside CARLA's objects and Autoware's lights have each gained a field
        stores = [functools.partial(known_types, name) for name in (Stores.ROS2_JAZZY, Stores.ROS2_FOXY)]
    for store in stores:
        try:
            return store().deserialize_cdr(data, connection.msgtype)
        except Exception as error:  # generated code on damaged bytes can raise anything
            failure = failure or error
    raise InputError(f"not a valid {connection.msgtype}: {one_line(failure or ValueError())}")


@functools.lru_cache(maxsize=64)
def _embedded(name: str, form: MessageDefinitionFormat, text: str) -> Typestore:
    if form == MessageDefinitionFormat.IDL:
        parts = [part.partition("\n")[2] for part in text.split(_IDL_SEPARATOR)[1:]] or [text]
        types = {key: value for part in parts for key, value in get_types_from_idl(part).items()}
    else:
        types = get_types_from_msg(text, name)
    store = get_typestore(Stores.EMPTY)
    store.register({**known_types().fielddefs, **types})
    return store


def encode(name: str, fields: Fields, store: Typestore | None = None) -> bytes:
    """Return the bytes of a message. Fields that are left out have their defaults."""
    store = store or known_types()
    return bytes(store.serialize_cdr(_builder(store, name)(fields), name))


@functools.cache
def _builder(store: Typestore, name: str) -> Callable[[Fields], Message]:
    kind = store.types[name]
    converters = {field: _converter(store, *form) for field, form in store.fielddefs[name][1]}
    defaults = {field: convert(None) for field, convert in converters.items()} | _DEFAULTS.get(name, {})
    return lambda fields: kind(**defaults | {key: converters[key](value) for key, value in fields.items()})


def _converter(store: Typestore, node: Nodetype, detail: Any) -> Callable[[Any], Any]:
    """Return what turns a field's value, or None, into what rosbags serialises."""
    if node == Nodetype.NAME:
        build = _builder(store, detail)
        return lambda value: build(value or {})
    if node == Nodetype.BASE:
        plain = {"string": str, "bool": bool, "float32": float, "float64": float}.get(detail[0], int)
        return lambda value: plain() if value is None else plain(value)
    (inner_node, inner), size = detail
    empty = size if node == Nodetype.ARRAY else 0
    if inner_node == Nodetype.BASE and inner[0] != "string":
        dtype = _NUMPY.get(inner[0], inner[0])
        return lambda value: np.zeros(empty, dtype) if value is None else np.ascontiguousarray(value, dtype)
    convert = _converter(store, inner_node, inner)
    return lambda value: [convert(item) for item in ([None] * empty if value is None else value)]
