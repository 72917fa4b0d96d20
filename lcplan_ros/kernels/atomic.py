"""What threads need to work together inside kernels, where they cannot use Python's locks."""

from __future__ import annotations

import platform
import zlib
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_ORDER = "seq_cst"


def _call(builder: Any, name: str, arguments: Any) -> None:
    """Call a function of the C library."""
    kind = ir.FunctionType(ir.IntType(32), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def wait_for(_: Any, semaphore: Any) -> Any:
    """Sleep until the semaphore at this address is posted, or a signal comes."""
    return types.void(types.intp), lambda _, builder, __, arguments: _call(builder, "sem_wait", arguments)


@intrinsic
def give_way(_: Any) -> Any:
    """Let any other thread run that is waiting for this core."""
    return types.void(), lambda _, builder, *__: _call(builder, "sched_yield", ())


@intrinsic
def relax(_: Any) -> Any:
    """Tell the processor that this thread is only waiting, so that one on the same core gets its share."""

    def generate(_: Any, builder: Any, *__: Any) -> None:
        if platform.machine() == "x86_64":
            kind = ir.FunctionType(ir.VoidType(), [])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse2.pause"), [])

    return types.void(), generate


def _word(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    words = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(words.data, [arguments[1]])


@intrinsic
def peek(_: Any, words: Any, index: Any) -> Any:
    """Return words[index], and see all that its writer wrote before it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_word(context, builder, signature, arguments), _ORDER, 8)

    return types.int64(words, types.intp), generate


@intrinsic
def poke(_: Any, words: Any, index: Any, value: Any) -> Any:
    """Set words[index]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store_atomic(arguments[2], _word(context, builder, signature, arguments), _ORDER, 8)

    return types.void(words, types.intp, types.int64), generate


@intrinsic
def swap(_: Any, words: Any, index: Any, old: Any, new: Any) -> Any:
    """Set words[index] to `new` if it is `old`, and say whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = _word(context, builder, signature, arguments)
        return builder.extract_value(builder.cmpxchg(word, arguments[2], arguments[3], _ORDER), 1)

    return types.boolean(words, types.intp, types.int64, types.int64), generate


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    words, kind = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1].type
    room = builder.mul(words.nitems, words.itemsize)
    with cgutils.if_unlikely(
        builder, builder.icmp_signed("<", room, room.type(context.get_abi_sizeof(kind)))
    ):
        context.call_conv.return_user_exc(builder, ValueError, ("too few words for the value",))
    return builder.bitcast(words.data, ir.PointerType(kind))


@intrinsic
def write(_: Any, words: Any, value: Any) -> Any:
    """Put any value of a kernel into the words. Of an array in it, only the address and shape go there."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[1], _place(context, builder, signature, arguments), 8)

    return types.void(words, value), generate


@intrinsic
def read(_: Any, words: Any, like: Any) -> Any:
    """Return what `write` put there, which has the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_place(context, builder, signature, arguments), align=8)

    return like(words, like), generate


@intrinsic
def tag_of(_: Any, value: Any) -> Any:
    """Return a number that stands for a value's type."""
    tag = zlib.crc32(str(value).encode())
    return types.int64(value), lambda context, *_: context.get_constant(types.int64, tag)
