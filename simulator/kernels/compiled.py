"""The decorators for numba kernels and their parts, and the cache of compiled code."""

import hashlib
import inspect
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize

Function = TypeVar("Function", bound=Callable[..., Any])

_SIMULATOR = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from (\.+|durafront\.simulator\b)([\w.]*) import (\([^)]*\)|.*)", re.M)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """numba neither locks its cache nor syncs it to disk. After a power cut, a full disk or a race
    between workers, a file may be cut short or hold another kernel. Such a file is ignored."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise anything
            return {}

    def save(self, key: Any, data: Any) -> None:
        body = serialize.dumps((self._source_stamp, self._version, key, data))
        with suppress(OSError):
            super().save(key, (zlib.crc32(body), body))

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            checksum, body = super().load(key)
            if zlib.crc32(body) == checksum:
                *identity, data = pickle.loads(body)
                if identity == [self._source_stamp, self._version, key]:
                    return data
        return None


@cache
def _imported_by(path: Path) -> set[Path]:
    """The simulator's files, and those beside it, that a file imports. Parsing the source would
    slow every command, so a pattern finds them, and a test checks it against a real parser."""
    candidates = []
    for dots, dotted, names in _IMPORT.findall(path.read_text("utf-8", errors="replace")):
        folder = path.parents[len(dots) - 1] if dots.startswith(".") else _SIMULATOR
        place = folder.joinpath(*dotted.split("."))
        candidates += [place.with_suffix(".py"), place / "__init__.py"]
        candidates += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
    return set(filter(Path.is_file, candidates))


def sources_of(path: Path) -> set[Path]:
    """A kernel's file, and every file from which a function or a constant can reach it."""
    found, waiting = {path}, [path]
    while waiting:
        fresh = _imported_by(waiting.pop()) - found
        found |= fresh
        waiting += fresh
    return found


@cache
def _stamp(path: Path) -> str:
    """numba would notice edits only in a kernel's own file."""
    digest = hashlib.sha256()
    # An install may hold no source, and then nothing can be edited.
    with suppress(OSError):
        for source in sorted(sources_of(path)):
            digest.update(source.read_bytes())
    return digest.hexdigest()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = (self._impl.locator.get_source_stamp(), _stamp(Path(inspect.getfile(function))))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, data)


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # The cache only saves time. numba raises this when it finds no folder to write to.
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, free of the GIL. The cache follows edits in all that it imports."""
    return _compile(function)


def allocation_free(function: Function) -> Function:
    """A kernel that allocates nothing, and so can do without numba's reference counting."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A small function that numba copies into the kernels that call it."""
    return _compile(function, inline="always")


def _compile_part(function: Function, **options: Any) -> Function:
    """Kernels call the compiled part, and Python the plain function. It needs no cache: that of
    its kernel holds its code."""
    hidden = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(error_model="numpy", _nrt=False, **hidden, **options)(function)
    template_for = compiled.get_call_template

    def for_any_value(arguments: Any, keywords: Any) -> Any:
        # numba would compile it again for each constant that it is given, and for each variable
        # that only starts as one.
        return template_for(tuple(map(numba.types.unliteral, arguments)), keywords)

    compiled.get_call_template = for_any_value
    vars(function).update(compiled=compiled, _numba_type_=numba.typeof(compiled))
    return function


def step(function: Function) -> Function:
    """A part of a kernel. LLVM folds it into its callers, which compiles much sooner than when
    numba does."""
    return _compile_part(function, forceinline=True)


def called(function: Function) -> Function:
    """As `step`, for a part that is better left as a call."""
    return _compile_part(function)
