"""From what users pass to the plain values that the native module takes."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

MAX_DEPTH = 32
# A longer list of numbers crosses as an array, which is far quicker.
MAX_LIST = 64


def floats(value: Any, key: str) -> NDArray[np.float64]:
    """Real numbers of any dtype and layout. What is masked becomes NaN."""
    try:
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its dtype is {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{key}: this must be an array of real numbers: {error}") from None


def text(value: Any, key: str) -> str:
    """A string or a path, which UTF-8 can hold."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{key}: this must be a string, not {type(value).__name__}")
    try:
        return os.fsdecode(value).encode().decode()
    except UnicodeError:
        raise InputError(f"{key}: this is not valid Unicode") from None


def table(value: Any, key: str = "", depth: int = 0) -> dict[str, object]:
    """A copy of a mapping in plain values. A key whose value is None is left out."""
    if not isinstance(value, Mapping):
        raise InputError(f"{key or 'the scene'}: this must be a dict, not {type(value).__name__}")
    plain = {}
    for name, own in value.items():
        path = f"{key}.{name}" if key else str(name)
        if name == "groups" and isinstance(own, Mapping):
            faces = value.get("faces")
            own = {group: _members(own[group], faces, f"{path}.{group}") for group in own}
        if own is not None:
            plain[text(name, path)] = _plain(own, path, depth + 1)
    return plain


def _members(value: Any, faces: Any, key: str) -> Any:
    """A group's faces, which may be given as a mask."""
    numbers = floats(value, key)
    if np.asarray(value).dtype != np.bool_:
        return numbers
    if faces is not None and numbers.shape != floats(faces, "faces").shape[:1]:
        raise InputError(f"{key}: a mask needs one flag for each face, not {numbers.shape}")
    return np.flatnonzero(numbers)


def _plain(value: Any, key: str, depth: int) -> object:
    if depth > MAX_DEPTH:
        raise InputError(f"{key}: the limit is {MAX_DEPTH} levels of nesting")
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral) and abs(int(value)) < 2**63:
        return int(value)
    if isinstance(value, Real):
        return float(floats(value, key))
    if isinstance(value, str | os.PathLike):
        return text(value, key)
    if isinstance(value, Mapping):
        return table(value, key, depth)
    if isinstance(value, Sequence) and not isinstance(value, bytes | bytearray):
        if len(value) <= MAX_LIST or isinstance(value[0], str | Mapping):
            return [_plain(own, f"{key}[{index}]", depth + 1) for index, own in enumerate(value)]
    elif not hasattr(value, "__array__"):
        raise InputError(f"{key}: a scene cannot hold a {type(value).__name__}")
    elif np.ndim(value) == 0 or np.asarray(value).dtype.kind == "U":
        return _plain(np.asarray(value).tolist(), key, depth + 1)
    array = floats(value, key)
    return array.tobytes(), array.shape
