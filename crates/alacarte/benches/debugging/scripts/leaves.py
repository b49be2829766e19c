"""Takes variables apart into leaves whose texts can be compared between builds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from itertools import islice
from typing import Protocol

MOST_ELEMENTS = 8
MOST_DEPTH = 6
MOST_LEAVES_PER_VARIABLE = 64
COMPILER_MADE = re.compile(r"$|__(range|begin|end|vla_expr)\d+$|__(coro_|promise$|func__|PRETTY_FUNCTION__)|vtt$|_vptr")
END_OF_STEP = re.compile(r"[.\[]|->|$")
# What the two unoptimized builds leave in memory that the program has not written.
FILLS = (0xAAAA_AAAA_AAAA_AAAA, 0x5555_5555_5555_5555)
GARBAGE = "garbage"


class Kind(Enum):
    SCALAR = auto()
    POINTER = auto()
    REFERENCE = auto()
    ARRAY = auto()
    STRUCT = auto()
    UNION = auto()
    FUNCTION = auto()
    VOID = auto()


class Value(Protocol):
    """A debugger's value. What the debugger cannot show is None, or has no parts."""

    kind: Kind

    def text(self) -> str | None: ...

    def address(self) -> int | None:
        """What a pointer holds."""

    def target(self) -> Value | None:
        """What a pointer or a reference refers to."""

    def symbol(self) -> str | None:
        """The function that a pointer points to, if its type is that of one."""

    def points_to_memory(self) -> bool: ...

    def elements(self) -> Iterator[Value]: ...

    def members(self) -> Iterator[tuple[str, Value]]:
        """Base classes and anonymous members have an empty name."""


class Leaves:
    """The leaves at one stop, by path. Without `wanted` it chooses them, as it must in the reference."""

    def __init__(self, wanted: Iterable[str] | None) -> None:
        self.texts: dict[str, str] = {}
        self.left_out: Counter[str] = Counter()
        self.chooses = wanted is None
        self.prefixes = {path[: end.start()] for path in wanted or () for end in END_OF_STEP.finditer(path)}
        self.fields: set[str] = set()
        self.room = 0

    def takes(self, name: str, *, is_declared: bool) -> bool:
        if not self.chooses:
            return name in self.prefixes
        if COMPILER_MADE.match(name):
            self.left_out["compiler-made variables"] += 1
            return False
        if not is_declared:
            self.left_out["variables not yet declared"] += 1
        return is_declared

    def add(self, name: str, value: Value) -> None:
        self.room = MOST_LEAVES_PER_VARIABLE
        self.visit(name, value, 0, follows=True)

    def visit(self, path: str, value: Value, depth: int, *, follows: bool) -> None:
        if not self.goes_to(path, depth):
            return
        if value.kind is Kind.SCALAR:
            self.note(path, value.text())
        elif value.kind is Kind.POINTER:
            self.visit_pointer(path, value, depth, follows=follows)
        elif value.kind is Kind.REFERENCE:
            if follows and (target := value.target()):
                self.visit(path, target, depth + 1, follows=True)
        elif value.kind is Kind.ARRAY:
            for index, element in enumerate(islice(value.elements(), MOST_ELEMENTS)):
                self.visit(f"{path}[{index}]", element, depth + 1, follows=follows)
        elif value.kind in (Kind.STRUCT, Kind.UNION):
            self.visit_members(f"{path}.", value, depth + 1, follows=follows)

    def goes_to(self, path: str, depth: int) -> bool:
        return self.room > 0 and depth <= MOST_DEPTH if self.chooses else path in self.prefixes

    def visit_pointer(self, path: str, pointer: Value, depth: int, *, follows: bool) -> None:
        address = pointer.address()
        if not address or address in FILLS:
            self.note(path, None if address is None else GARBAGE if address else "null")
            return
        self.note(path, pointer.symbol() or "non-null")
        target = pointer.target() if follows else None
        if not target:
            return
        if target.kind in (Kind.SCALAR, Kind.POINTER):
            self.visit(f"{path}[0]", target, depth + 1, follows=False)
        elif path == "this":
            self.visit_members("this->", target, depth + 1, follows=True)
        elif target.kind is Kind.STRUCT:
            # One field tells most wrong addresses from the right one, and the rest would outweigh the locals.
            for name, member in islice(target.members(), MOST_ELEMENTS):
                if member.kind is Kind.SCALAR and name:
                    self.visit(f"{path}->{name}", member, depth + 1, follows=False)
                    break

    def visit_members(self, prefix: str, value: Value, depth: int, *, follows: bool) -> None:
        members: Iterable[tuple[str, Value]] = value.members()
        if value.kind is Kind.UNION:
            follows = False
            members = self.active(list(members)) if self.chooses else members
        for name, member in members:
            if not name and member.kind in (Kind.STRUCT, Kind.UNION):
                self.visit_members(prefix, member, depth, follows=follows)
            elif not COMPILER_MADE.match(name):
                self.visit(self.unique(prefix + name), member, depth, follows=follows)

    def active(self, members: list[tuple[str, Value]]) -> list[tuple[str, Value]]:
        """A union that holds an address is a pointer, and one that holds another number is none.

        The members that remain show the same bytes, so they are right if the active one is.
        """
        pointers = [(name, each) for name, each in members if each.kind is Kind.POINTER and each.address()]
        if pointers and pointers[0][1].points_to_memory():
            active = pointers[:1]
        else:
            active = [member for member in members if member not in pointers]
        self.left_out["inactive members of unions"] += len(members) - len(active)
        return active

    def unique(self, path: str) -> str:
        """Several base classes may have a field of one name."""
        while path in self.fields:
            path += "'"
        self.fields.add(path)
        return path

    def note(self, path: str, text: str | None) -> None:
        self.room -= 1
        if self.chooses and text in (None, GARBAGE):
            self.left_out["unreadable values" if text is None else "uninitialized or unstable values"] += 1
        elif text is not None:
            self.texts[path] = text
