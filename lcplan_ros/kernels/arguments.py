"""A kernel's own check of its arguments, in machine code.

numba finds the types of a call by spelling out the name of every field of every named tuple. That takes
longer than most of our kernels. So a kernel is called directly, and raises TypeError for what does not fit.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.pythonapi import PythonAPI
from numba.np.numpy_support import as_dtype

_INT, _BYTE, _WORD = ir.IntType(32), ir.IntType(8), cgutils.voidptr_t
# How NumPy's arrays and dtypes begin, after Python's header. That is part of its stable binary interface.
_ARRAY, _DTYPE = [_WORD, _INT, _WORD, _WORD, _WORD, _WORD, _INT], [_WORD, _BYTE, _BYTE, _BYTE]
_DIMENSIONS, _DESCRIPTION, _FLAGS = 1, 5, 6
_KIND, _BYTE_ORDER = 1, 3
_LAYOUTS, _WRITEABLE = {"A": 0, "C": 0x1, "F": 0x2}, 0x400


def is_checked(kind: Any) -> bool:
    """Say whether `CheckingApi` can tell a value of this type from others.

    It knows a tuple by its length and items, and not by its names; and an array's records by their size.
    """
    if isinstance(kind, types.BaseTuple):
        return all(map(is_checked, kind))
    return isinstance(kind, types.Array | types.Float | types.Boolean) or kind == types.int64


class CheckingApi(PythonAPI):
    def to_native_value(self, typ: Any, obj: Any) -> Any:
        if isinstance(typ, types.BaseTuple):
            self._require(self._is_a(obj, "PyTuple_Type"))
            self._require(self._equal(self.tuple_size(obj), len(typ)))
        elif isinstance(typ, types.Array):
            self._check_array(typ, obj)
        elif isinstance(typ, types.Integer):
            self._require(self._test("PyIndex_Check", obj))
        elif isinstance(typ, types.Boolean):  # Python's are integers, and NumPy's are no numbers
            number = self.builder.or_(self._test("PyIndex_Check", obj), self._is_a(obj, "PyFloat_Type"))
            self._require(self.builder.or_(self._is_a(obj, "PyBool_Type"), self.builder.not_(number)))
        elif isinstance(typ, types.Float):
            double = self.builder.or_(self._is_a(obj, "PyFloat_Type"), self._is_a(obj, "PyLong_Type"))
            self._require(double if typ == types.float64 else self.builder.not_(double))
        return super().to_native_value(typ, obj)

    def _check_array(self, typ: Any, obj: Any) -> None:
        self._require(self._is_array(obj))
        wanted = _LAYOUTS[typ.layout] | (_WRITEABLE if typ.mutable else 0)
        flags, dtype = self._field(obj, _ARRAY, _FLAGS), self._field(obj, _ARRAY, _DESCRIPTION)
        self._require(self._equal(self._field(obj, _ARRAY, _DIMENSIONS), typ.ndim))
        self._require(self._equal(self.builder.and_(flags, _INT(wanted)), wanted))
        self._require(self._equal(self._field(dtype, _DTYPE, _KIND), ord(as_dtype(typ.dtype).kind)))
        self._require(self.builder.not_(self._equal(self._field(dtype, _DTYPE, _BYTE_ORDER), ord(">"))))

    def _is_array(self, obj: Any) -> Any:
        """numba's own conversion says so, and checks the size of an item later."""
        roomy = cgutils.alloca_once(self.builder, ir.ArrayType(_WORD, 5 + 2 * 64))  # for any dimensions
        failed = self.numba_array_adaptor(obj, self.builder.bitcast(roomy, _WORD))
        return self._equal(failed, 0)

    def _field(self, obj: Any, fields: list[Any], index: int) -> Any:
        header = ir.ArrayType(_BYTE, object.__basicsize__)
        whole = self.builder.bitcast(obj, ir.PointerType(ir.LiteralStructType([header, *fields])))
        return self.builder.load(cgutils.gep_inbounds(self.builder, whole, 0, 1 + index))

    def _is_a(self, obj: Any, name: str) -> Any:
        return self._test("PyType_IsSubtype", self._type_of(obj), self.get_c_object(name))

    def _type_of(self, obj: Any) -> Any:
        """It is the last word of the header."""
        words = self.builder.bitcast(obj, ir.PointerType(self.pyobj))
        return self.builder.load(self.builder.gep(words, [_INT(object.__basicsize__ // 8 - 1)]))

    def _test(self, function: str, *objects: Any) -> Any:
        declared = self._get_function(ir.FunctionType(_INT, [self.pyobj] * len(objects)), name=function)
        return cgutils.is_not_null(self.builder, self.builder.call(declared, objects))

    def _equal(self, value: Any, wanted: int) -> Any:
        return self.builder.icmp_signed("==", value, value.type(wanted))

    def _require(self, fits: Any) -> None:
        with cgutils.if_unlikely(self.builder, self.builder.not_(fits)):
            self.err_set_string("PyExc_TypeError", "not the types that the kernel was compiled for")
            self.builder.ret(self.get_null_object())
