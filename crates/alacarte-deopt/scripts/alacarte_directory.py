"""Reads what `alacarte cc --deopt` says of each optimized function. src/directory.rs has the format."""

from __future__ import annotations

import struct
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

SECTION = "alacarte_deopt"
VERSION = 1
LONGEST_REASON = 200


class Memory(Protocol):
    """That of the debugged process. Both methods raise `OSError` where it has none."""

    def read(self, address: int, size: int) -> bytes: ...

    def write(self, address: int, data: bytes) -> None: ...


@dataclass(frozen=True, eq=False)
class Function:
    """An optimized function."""

    code: range
    flag: int
    runtime: int
    # The end of the prologue of its base, or zero if it has no base.
    body: int
    # The address of a text that says why a frame of it may be unable to leave, or zero.
    reason: int
    # The return addresses of the calls that cannot block, and that no safepoint need follow.
    brief_calls: frozenset[int]
    # Its own base, and those of the functions that were inlined into it.
    bases: tuple[range, ...]

    def explain(self, memory: Memory) -> str:
        text = b""
        while len(text) < LONGEST_REASON and not text.endswith(b"\0"):
            text += memory.read(self.reason + len(text), 1)
        return text.rstrip(b"\0").decode(errors="replace")


def read_section(memory: Memory, start: int, size: int) -> Iterator[Function]:
    """Raises `ValueError` for a format that this script does not know."""
    words = struct.unpack(f"<{size // 4}i", memory.read(start, size // 4 * 4))

    def address(index: int) -> int:
        return start + 4 * index + words[index] if words[index] else 0

    def span(index: int) -> range:
        return range(address(index), address(index) + words[index + 1])

    first = 0
    while first < len(words):
        count, version = divmod(words[first], 256)
        if version != VERSION or count <= 0:
            raise ValueError(f"its format is {version}, and this script knows only {VERSION}")
        bases = first + 8 + words[first + 7]
        yield Function(
            code=span(first + 1),
            flag=address(first + 3),
            runtime=address(first + 4),
            body=address(first + 5),
            reason=address(first + 6),
            brief_calls=frozenset(map(address, range(first + 8, bases))),
            bases=tuple(map(span, range(bases, first + count, 2))),
        )
        first += count


class Directory:
    """The optimized functions of a whole process."""

    def __init__(self, functions: Iterable[Function] = ()) -> None:
        self.functions = sorted(functions, key=lambda function: function.code.start)
        self._starts = [function.code.start for function in self.functions]
        self._hosts: dict[range, list[Function]] = {}
        for function in self.functions:
            for base in function.bases:
                self._hosts.setdefault(base, []).append(function)
        self._bases = sorted(self._hosts, key=lambda base: base.start)
        self._base_starts = [base.start for base in self._bases]

    def optimized_at(self, address: int) -> Function | None:
        index = bisect_right(self._starts, address) - 1
        is_inside = index >= 0 and address in self.functions[index].code
        return self.functions[index] if is_inside else None

    def hosts_of(self, address: int) -> list[Function]:
        """The functions that must not run optimized if a thread is to come to this address of base."""
        index = bisect_right(self._base_starts, address) - 1
        is_inside = index >= 0 and address in self._bases[index]
        return self._hosts[self._bases[index]] if is_inside else []
