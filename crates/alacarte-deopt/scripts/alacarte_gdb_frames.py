"""gdb's threads, frames and memory, as the script needs them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import gdb
from gdb.FrameDecorator import FrameDecorator

DEEPEST_MAIN = 1000
# All that can hold a variable, in parts that an assignment can set.
REGISTERS = [
    *["rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp"],
    *(f"r{number}" for number in range(8, 16)),
    *(f"xmm{number}.v2_int64[{half}]" for number in range(16) for half in (0, 1)),
]


def say(text: str) -> None:
    gdb.write(f"alacarte: {text}\n")


def quietly(command: str) -> str:
    return gdb.execute(command, to_string=True)


@contextmanager
def setting(name: str, value: str) -> Iterator[None]:
    old = gdb.parameter(name)
    quietly(f"set {name} {value}")
    try:
        yield
    finally:
        quietly(f"set {name} {old if isinstance(old, str) else 'on' if old else 'off'}")


@contextmanager
def selection_kept() -> Iterator[None]:
    thread = gdb.selected_thread()
    level = gdb.selected_frame().level() if thread.is_stopped() else 0
    try:
        yield
    finally:
        with suppress(gdb.error, RuntimeError):
            thread.switch()
            frame: gdb.Frame | None = gdb.newest_frame()
            for _ in range(level):
                frame = frame and frame.older()
            if frame:
                frame.select()


def stopped_threads() -> Iterator[gdb.InferiorThread]:
    """Selects each in turn."""
    for thread in sorted(gdb.selected_inferior().threads(), key=lambda thread: thread.num):
        if thread.is_valid() and thread.is_stopped():
            thread.switch()
            yield thread


def inferiors_in_turn() -> Iterator[None]:
    """Selects each that has a thread, since gdb reaches only the selected one's memory."""
    yield
    others = [each for each in gdb.inferiors() if each != gdb.selected_inferior() and each.threads()]
    if others and gdb.selected_thread():
        with selection_kept():
            for each in others:
                each.threads()[0].switch()
                yield


def real_frames() -> Iterator[gdb.Frame]:
    """Those of the selected thread that have a place on the stack."""
    frame: gdb.Frame | None = gdb.newest_frame()
    while frame:
        if frame.type() not in (gdb.INLINE_FRAME, gdb.TAILCALL_FRAME):
            yield frame
        try:
            frame = frame.older()
        except gdb.error:
            return


def stack_pointer(frame: gdb.Frame) -> int:
    return int(frame.read_register("rsp"))


def show_frame() -> None:
    """As gdb does when a step ends in another function."""
    gdb.write(re.sub(r"^#0 +", "", quietly("frame")))


class SelectedThread:
    def pc(self) -> int:
        return gdb.newest_frame().pc()

    def return_addresses(self) -> Iterator[int]:
        return (frame.pc() for frame in real_frames() if frame.pc() != self.pc())

    def length_at(self, address: int) -> int:
        return gdb.newest_frame().architecture().disassemble(address)[0]["length"]


class InferiorMemory:
    def __init__(self, inferior: gdb.Inferior) -> None:
        self.inferior = inferior
        self.is_writing = False

    def read(self, address: int, size: int) -> bytes:
        try:
            return bytes(self.inferior.read_memory(address, size))
        except gdb.error as error:
            raise OSError(error) from error

    def write(self, address: int, data: bytes) -> None:
        self.is_writing = True
        try:
            self.inferior.write_memory(address, data)
        except gdb.error as error:
            raise OSError(error) from error
        finally:
            self.is_writing = False


class PlainFrame(FrameDecorator):
    """Looks as it does without a filter."""

    def function(self) -> str | None:
        frame = self.inferior_frame()
        return frame.name() or super().function()

    def address(self) -> int | None:
        frame = self.inferior_frame()
        newer = frame.newer()
        is_exact = newer.type() == gdb.INLINE_FRAME if newer else frame.find_sal().pc == frame.pc()
        return None if is_exact else frame.pc()


class EndAtMain:
    """gdb ends a backtrace at `main`, but knows only the optimized one."""

    name = "alacarte"
    priority = 0
    is_wanted = True

    @property
    def enabled(self) -> bool:
        with suppress(gdb.error):
            frames = islice(real_frames(), DEEPEST_MAIN)
            return (
                self.is_wanted
                and not gdb.parameter("backtrace past-main")
                and any(frame.name() == "main" and frame.older() for frame in frames)
            )
        return False

    @enabled.setter
    def enabled(self, is_wanted: bool) -> None:
        self.is_wanted = is_wanted

    def filter(self, iterator: Iterator[Any]) -> Iterator[Any]:
        for frame in iterator:
            yield PlainFrame(frame)
            if frame.inferior_frame().name() == "main":
                return


def registers() -> dict[str, int]:
    """Those of the selected thread. It leaves its innermost frame selected."""
    gdb.newest_frame().select()
    with setting("language", "c"):
        return {name: int(gdb.parse_and_eval(f"(unsigned long) ${name}")) for name in REGISTERS}


def restore_registers(old: dict[str, int]) -> bool:
    """Returns whether any had changed."""
    with selection_kept():
        changed = old.items() - registers().items()
        with setting("language", "c"):
            for name, value in changed:
                gdb.parse_and_eval(f"${name} = {value}UL")
    return bool(changed)
