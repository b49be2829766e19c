"""Takes a thread from the middle of optimized code to its next safepoint, or through that into base.

It runs on only within its frame and those that it returns to, so it never waits for another thread.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple, Protocol

from alacarte_directory import Function, Memory
from alacarte_flags import Flags

PREFIXES = frozenset([0x2E, 0x3E, 0x66, 0x67, 0xF2, 0xF3, *range(0x40, 0x50)])
# Something is wrong with a thread that is not there after this many moves.
MOST_MOVES = 10_000


class Thread(Protocol):
    def pc(self) -> int: ...

    def return_addresses(self) -> Iterator[int]:
        """Of its frames, innermost first."""

    def length_at(self, address: int) -> int:
        """Of the instruction there."""


class Kind(Enum):
    PLAIN = auto()
    BRANCH = auto()
    JUMP = auto()
    # It reads the function's flag.
    TEST = auto()
    EXIT = auto()
    # It calls something that may block.
    CALL = auto()
    # It returns, or jumps to where only a step can tell.
    LEAP = auto()


class Instruction(NamedTuple):
    kind: Kind
    end: int
    target: int


def decode(memory: Memory, thread: Thread, function: Function, address: int) -> Instruction:
    code = memory.read(address, thread.length_at(address))
    end = address + len(code)
    while len(code) > 1 and code[0] in PREFIXES:
        code = code[1:]
    first, second = code[0], code[1] if len(code) > 1 else 0

    def relative(start: int, size: int) -> int:
        return end + int.from_bytes(code[start : start + size], "little", signed=True)

    kind, target = Kind.PLAIN, 0
    if first == 0xE8 and relative(1, 4) == function.runtime:
        kind = Kind.EXIT
    elif first == 0xE8 or (first == 0xFF and second >> 3 & 7 == 2):
        kind = Kind.PLAIN if end in function.brief_calls else Kind.CALL
    elif first in (0xCC, 0xCD) or (first == 0x0F and second in (0x05, 0x0B)):
        kind = Kind.CALL
    elif first in (0xC2, 0xC3) or (first == 0xFF and second >> 3 & 7 == 4):
        kind = Kind.LEAP
    elif first in (0xE9, 0xEB):
        kind, target = Kind.JUMP, relative(1, 4)
    elif first >> 4 == 7 or 0xE0 <= first <= 0xE3:
        kind, target = Kind.BRANCH, relative(1, 1)
    elif first == 0x0F and second >> 4 == 8:
        kind, target = Kind.BRANCH, relative(2, 4)
    elif any(code[at - 1] & 0xC7 == 5 and relative(at, 4) == function.flag for at in (2, 3) if len(code) >= at + 4):
        kind = Kind.TEST
    return Instruction(Kind.LEAP if target and target not in function.code else kind, end, target)


def waits_at(flags: Flags, thread: Thread) -> Instruction | None:
    """The next instruction of a thread that is in optimized code."""
    function = flags.directory.optimized_at(thread.pc())
    return decode(flags.memory, thread, function, thread.pc()) if function else None


def settle(flags: Flags, thread: Thread, *, leaves: bool) -> Iterator[set[int]]:
    """Yields each move: addresses to run to, or none for one step. If it `leaves`, all flags must be raised."""
    directory, memory = flags.directory, flags.memory
    if not directory.optimized_at(thread.pc()) and not directory.hosts_of(thread.pc()):
        for address in thread.return_addresses():
            if caller := directory.optimized_at(address - 1):
                if address in caller.brief_calls:
                    yield {address}
                break
    for _ in range(MOST_MOVES):
        pc = thread.pc()
        function = directory.optimized_at(pc)
        if not function or not function.body:
            return
        here = decode(memory, thread, function, pc)
        if here.kind is Kind.EXIT:
            yield {follow(memory, follow(memory, here.end + 3) + 4)}
        elif here.kind is Kind.CALL or (here.kind is Kind.TEST and not leaves):
            return
        elif here.kind is Kind.LEAP and here.target == function.bases[0].start and leaves:
            yield {function.body}
        elif here.kind in (Kind.LEAP, Kind.TEST):
            yield set()
        elif function.reason:
            # It may be in a loop that has no safepoint.
            return
        else:
            yield gates(memory, thread, function, pc)


def follow(memory: Memory, address: int) -> int:
    """What the word at `address` points to, counted from itself."""
    return address + int.from_bytes(memory.read(address, 4), "little", signed=True)


def gates(memory: Memory, thread: Thread, function: Function, start: int) -> set[int]:
    """The first instructions on each way from `start` that do more than compute and branch."""
    found, seen, work = set(), {start}, [start]
    while work:
        address = work.pop()
        kind, end, target = decode(memory, thread, function, address)
        ways = {Kind.PLAIN: [end], Kind.BRANCH: [end, target], Kind.JUMP: [target]}.get(kind)
        if ways is None:
            found.add(address)
        for way in ways or ():
            if way not in seen and way in function.code:
                seen.add(way)
                work.append(way)
    return found
