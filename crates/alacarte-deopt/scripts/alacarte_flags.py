"""Decides which flags of a process are raised, and writes them."""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Callable, Container, Iterable
from itertools import groupby, takewhile
from typing import NamedTuple

from alacarte_directory import Directory, Function, Memory, read_section

# The bit of a flag that also sends new calls to base. The runtime takes 2 off for each pending frame.
CALLS = 1
MOST_PENDING = 127
# The bytes from the start of an optimized function within which it has yet to test its flag.
ENTRY_TEST = 20


class Frame(NamedTuple):
    """An optimized frame, with the address of its return address."""

    function: Function
    top: int


class Flags:
    def __init__(self, memory: Memory, say: Callable[[str], None]) -> None:
        self.memory = memory
        self.directory = Directory()
        # While this is set, no code runs optimized.
        self.all_raised = False
        self._say = say
        self._sections: dict[tuple[int, int, str], list[Function]] = {}
        self._breakpoints: dict[int, set[Function]] = {}
        self._wanted: Counter[Function] = Counter()
        self._pending: set[Frame] = set()
        self._written: dict[Function, int] = {}

    def load(self, sections: Iterable[tuple[int, int, str]]) -> bool:
        """Takes the address, size and file of each section there now is. Returns whether any is new or gone."""
        known = {key: self._sections[key] if key in self._sections else self._read(*key) for key in sections}
        if known.keys() == self._sections.keys():
            return False
        self._sections = known
        self.directory = Directory(function for each in known.values() for function in each)
        left = set(self.directory.functions)
        self._written = {function: flag for function, flag in self._written.items() if function in left}
        self._pending = {frame for frame in self._pending if frame.function in left}
        for number, hosts in list(self._breakpoints.items()):
            self._note(number, hosts & left)
        return True

    def unload(self, names: Container[str | None]) -> None:
        """Forgets the file that goes by these names."""
        self.load([key for key in self._sections if key[2] not in names])

    def _read(self, start: int, size: int, file: str) -> list[Function]:
        try:
            return list(read_section(self.memory, start, size))
        except ValueError as error:
            self._say(f"{file or 'the program'} stays optimized: {error}")
            return []

    def watch(self, number: int, addresses: list[int]) -> set[int]:
        """Notes where a breakpoint is. Returns those of its addresses at which it must not stop too."""
        hosts = {host for address in addresses for host in self.directory.hosts_of(address)}
        self._note(number, hosts)

        def is_replaced(address: int) -> bool:
            own = self.directory.optimized_at(address)
            return own in hosts and own is not None and (not own.reason or address < own.code.start + ENTRY_TEST)

        return set(filter(is_replaced, addresses))

    def _note(self, number: int, hosts: set[Function]) -> None:
        self._wanted.subtract(self._breakpoints.pop(number, set()))
        self._wanted.update(hosts)
        if hosts:
            self._breakpoints[number] = hosts

    def keep_only(self, numbers: Iterable[int]) -> None:
        """Forgets all other breakpoints."""
        for number in self._breakpoints.keys() - set(numbers):
            self._note(number, set())

    def warn_of(self, number: int, frames: Callable[[], list[Frame]]) -> None:
        """Says so if a running frame may pass this breakpoint without leaving its optimized code."""
        doubtful = {host for host in self._breakpoints.get(number, ()) if host.reason}
        for function in doubtful & {frame.function for frame in frames()} if doubtful else ():
            self._say(f"a running frame may stay optimized at breakpoint {number}: {function.explain(self.memory)}")

    def send_down(self, frames: Iterable[Frame]) -> None:
        """Makes these frames leave at their next safepoints, and no others that are still waiting to."""
        self._pending = {frame for frame in frames if frame.function.body}
        for runtime in {function.runtime for function in self.directory.functions}:
            own = [frame for frame in self._fitting() if frame.function.runtime == runtime]
            rows = b"".join(struct.pack("<QQ", frame.top, frame.function.flag) for frame in own)
            self.memory.write(self._list_of(runtime), rows + bytes(8))
        self._written.update((frame.function, -1) for frame in self._pending)
        self.write()

    def _fitting(self) -> list[Frame]:
        """Those for which the runtime has room. The flags of the others stay raised."""
        return sorted(self._pending, key=lambda frame: -frame.top)[:MOST_PENDING]

    def _list_of(self, runtime: int) -> int:
        return runtime - 4 + int.from_bytes(self.memory.read(runtime - 4, 4), "little", signed=True)

    def pending(self) -> set[Frame]:
        """The frames that have been sent down, and that the runtime has not seen leave."""
        for runtime in {frame.function.runtime for frame in self._pending}:
            rows = struct.iter_unpack("<QQ", self.memory.read(self._list_of(runtime), 16 * (MOST_PENDING + 1)))
            listed = set(takewhile(lambda row: row[0], rows))
            for frame in self._fitting():
                if frame.function.runtime == runtime and (frame.top, frame.function.flag) not in listed:
                    self._pending.remove(frame)
                    self._written[frame.function] = -1
        return self._pending

    def write(self) -> None:
        raised = self.directory.functions if self.all_raised else +self._wanted
        flags = Counter({function: CALLS for function in raised if function.body})
        for frame in self.pending():
            flags[frame.function] = min(flags[frame.function] + 2, 2 * MOST_PENDING + CALLS)
        changes = sorted(
            (function.flag, flags[function])
            for function in flags.keys() | self._written.keys()
            if flags[function] != self._written.get(function, 0)
        )
        for _, run in groupby(enumerate(changes), key=lambda each: each[1][0] - each[0]):
            addresses, values = zip(*(change for _, change in run))
            self.memory.write(addresses[0], bytes(values))
        self._written = dict(flags)

    def distrust(self) -> None:
        """For a process whose flags someone else may have raised: the next write sets them all."""
        self._written = dict.fromkeys(self.directory.functions, -1)
