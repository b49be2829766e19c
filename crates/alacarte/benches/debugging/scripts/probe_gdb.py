"""The probe in gdb."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import gdb

from leaves import Kind
from probe import Variable, run

SETTINGS = (
    "breakpoint pending on",
    "breakpoint always-inserted on",
    "confirm off",
    "inferior-tty /dev/null",
    "max-value-size unlimited",
    "print frame-arguments none",
)
KINDS = {
    gdb.TYPE_CODE_PTR: Kind.POINTER,
    gdb.TYPE_CODE_REF: Kind.REFERENCE,
    gdb.TYPE_CODE_RVALUE_REF: Kind.REFERENCE,
    gdb.TYPE_CODE_ARRAY: Kind.ARRAY,
    gdb.TYPE_CODE_STRUCT: Kind.STRUCT,
    gdb.TYPE_CODE_UNION: Kind.UNION,
    gdb.TYPE_CODE_FUNC: Kind.FUNCTION,
    gdb.TYPE_CODE_VOID: Kind.VOID,
}
INTEGERS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_BOOL, gdb.TYPE_CODE_ENUM)
# A pointer to an object that has no address stands for this one.
SYNTHETIC = 1


class Value:
    def __init__(self, value: gdb.Value, *, is_part: bool = False) -> None:
        self.value = value
        self.is_part = is_part
        self.type = value.type.strip_typedefs()
        self.kind = KINDS.get(self.type.code, Kind.SCALAR)

    def is_synthetic(self) -> bool:
        """gdb 13 also says so of whatever lies past an aggregate's last piece, and crashes if that is followed."""
        return "<synthetic" in self.value.format_string(raw=True)

    def text(self) -> str | None:
        with suppress(gdb.error):
            if self.type.code in INTEGERS and self.type.sizeof <= 8:
                number = int(self.value)
                return str(number) if number or not self.is_synthetic() else None
            if not self.value.is_optimized_out and not self.is_synthetic():
                return self.value.format_string(raw=True)
        return None

    def address(self) -> int | None:
        with suppress(gdb.error):
            address = int(self.value)
            if address or not self.is_synthetic():
                return address
            return None if self.is_part else SYNTHETIC
        return None

    def target(self) -> Value | None:
        with suppress(gdb.error):
            if self.type.code != gdb.TYPE_CODE_PTR or self.address():
                return Value(self.value.referenced_value())
        return None

    def symbol(self) -> str | None:
        if self.type.target().strip_typedefs().code != gdb.TYPE_CODE_FUNC:
            return None
        return self.value.format_string(raw=True).partition(" ")[2]

    def points_to_memory(self) -> bool:
        with suppress(gdb.error):
            gdb.selected_inferior().read_memory(int(self.value), 1)
            return True
        return False

    def elements(self) -> Iterator[Value]:
        with suppress(gdb.error):
            for index in range(self.type.range()[1] + 1):
                yield Value(self.value[index], is_part=True)

    def members(self) -> Iterator[tuple[str, Value]]:
        for field in self.type.fields():
            # A static member has no position.
            if hasattr(field, "bitpos"):
                with suppress(gdb.error):
                    yield "" if field.is_base_class else field.name or "", self.member(field)

    def member(self, field: gdb.Field) -> Value:
        member = Value(self.value[field], is_part=True)
        if member.kind is Kind.REFERENCE and self.value.address is None:
            # Any look at a reference past the last piece crashes gdb 13, so it is read as a pointer.
            pointers = member.type.target().pointer().array(self.type.sizeof // 8 - 1)
            member = Value(self.value.cast(pointers)[(field.bitpos or 0) // 64], is_part=True)
            member.kind = Kind.REFERENCE
        return member


def read(symbol: gdb.Symbol, frame: gdb.Frame) -> Value | None:
    with suppress(gdb.error):
        return Value(symbol.value(frame))
    return None


class Gdb:
    def __init__(self) -> None:
        self.points: dict[int, gdb.Breakpoint] = {}
        self.hits: list[int] = []
        gdb.events.stop.connect(self.on_stop)

    def on_stop(self, event: gdb.StopEvent) -> None:
        self.hits = [each.number for each in getattr(event, "breakpoints", ()) if each.is_valid()]

    def start(self, arguments: list[str], environment: dict[str, str]) -> None:
        for setting in (*SETTINGS, *(f"environment {name}={text}" for name, text in environment.items())):
            gdb.execute(f"set {setting}")
        gdb.execute("tbreak -qualified __libc_start_main")
        gdb.execute(f"run {shlex.join(arguments)}")

    def break_at_line(self, file: str, line: int) -> int:
        return self.keep(gdb.Breakpoint(f"-source '{file}' -line {line}"))

    def break_at_address(self, address: int) -> int:
        return self.keep(gdb.Breakpoint(f"*{address:#x}"))

    def keep(self, point: gdb.Breakpoint) -> int:
        point.silent = True
        self.points[point.number] = point
        return point.number

    def delete(self, point: int) -> None:
        self.points.pop(point).delete()

    def resume(self) -> list[int] | None:
        gdb.execute("continue")
        if gdb.selected_inferior().pid:
            return self.hits
        status = gdb.convenience_variable("_exitcode")
        if status is None or int(status):
            raise RuntimeError("the program has failed")
        return None

    def kill(self) -> None:
        if gdb.selected_inferior().pid:
            gdb.execute("kill")

    def line(self) -> tuple[str, int]:
        place = gdb.selected_frame().find_sal()
        return os.path.basename(place.symtab.filename) if place.symtab else "", place.line

    def frame_pointer(self) -> int:
        return int(gdb.selected_frame().read_register("rbp"))

    def variables(self) -> Iterator[Variable]:
        frame = gdb.selected_frame()
        block: gdb.Block | None = None
        with suppress(RuntimeError):
            block = frame.block()
        while block is not None and not block.is_static:
            for symbol in block:
                # gdb takes a variable with a constant value for a constant, as it does an enumerator.
                is_constant = symbol.is_constant and not is_enumerator(symbol)
                if symbol.is_argument or symbol.is_variable or is_constant:
                    yield Variable(symbol.name, 0 if symbol.is_argument else symbol.line, partial(read, symbol, frame))
            block = None if block.function else block.superblock


def is_enumerator(symbol: gdb.Symbol) -> bool:
    if symbol.type is None or symbol.type.code != gdb.TYPE_CODE_ENUM:
        return False
    return any(field.name == symbol.name for field in symbol.type.fields())


def main() -> None:
    run(Gdb())
