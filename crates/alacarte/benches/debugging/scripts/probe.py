"""Runs a program once, and writes down what a debugger shows at the first arrivals at each request.

`probe.rs` defines the job and the answer.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from leaves import Leaves, Value

# How often deeper frames of a recursion may pass the end of a row before we stop waiting for ours.
MOST_PASSES = 100


class Variable(NamedTuple):
    name: str
    # The line of its declaration, or 0 for an argument.
    declared: int
    read: Callable[[], Value | None]


class Debugger(Protocol):
    def start(self, arguments: list[str], environment: dict[str, str]) -> None:
        """Stops when the libraries are loaded, since each would have all breakpoints looked up again."""

    def break_at_line(self, file: str, line: int) -> int: ...

    def break_at_address(self, address: int) -> int: ...

    def delete(self, point: int) -> None: ...

    def resume(self) -> list[int] | None:
        """Returns the breakpoints that are hit, or None when the program has ended well."""

    def kill(self) -> None: ...

    def line(self) -> tuple[str, int]: ...

    def frame_pointer(self) -> int: ...

    def variables(self) -> Iterator[Variable]:
        """Those of inner scopes come first."""


def read(debugger: Debugger, wanted: list[str] | None, undeclared_from: int) -> Leaves:
    leaves, names = Leaves(wanted), set()
    for name, declared, read_value in debugger.variables():
        if name not in names:
            names.add(name)
            if leaves.takes(name, is_declared=declared < undeclared_from) and (value := read_value()):
                leaves.add(name, value)
    return leaves


def arrival(debugger: Debugger, wanted: list[str] | None, undeclared_from: int) -> dict[str, Any]:
    leaves = read(debugger, wanted, undeclared_from)
    return {"line": debugger.line(), "values": leaves.texts, "after": {}, "left_out": leaves.left_out}


def stop_at_lines(debugger: Debugger, requests: list[Any]) -> list[list[Any]]:
    """An arrival belongs to the line that the debugger reports, whichever breakpoint has caused it."""
    waiting = {(request["file"], request["line"]): index for index, request in enumerate(requests)}
    points = {debugger.break_at_line(*line) for line in waiting}
    arrivals: list[list[Any]] = [[] for _ in requests]
    while points and (hits := debugger.resume()) is not None:
        line = debugger.line()
        if hits and (index := waiting.pop(line, None)) is not None:
            arrivals[index].append(arrival(debugger, requests[index]["wanted"], line[1]))
        for point in points.intersection(hits):
            points.remove(point)
            debugger.delete(point)
    return arrivals


@dataclass
class RowEnd:
    """A wait for the frame of an arrival to finish its row."""

    arrival: dict[str, Any]
    frame: int
    passes: int = 0

    def is_over(self, debugger: Debugger) -> bool:
        frame = debugger.frame_pointer()
        if frame == self.frame:
            self.arrival["after"] = read(debugger, list(self.arrival["values"]), 0).texts
        self.passes += 1
        return frame >= self.frame or self.passes > MOST_PASSES


def stop_at_instructions(debugger: Debugger, requests: list[Any]) -> list[list[Any]]:
    starts = {
        debugger.break_at_address(each["address"]): (index, each["row_end"])
        for index, request in enumerate(requests)
        for each in request["instructions"]
    }
    ends: dict[int, RowEnd] = {}
    arrivals: list[list[Any]] = [[] for _ in requests]
    while (starts or ends) and (hits := debugger.resume()) is not None:
        for point in hits:
            if point in ends and ends[point].is_over(debugger):
                del ends[point]
                debugger.delete(point)
            elif point in starts:
                index, row_end = starts[point]
                request, own = requests[index], arrivals[index]
                own.append(arrival(debugger, request["wanted"], request["line"] + 1))
                if row_end:
                    ends[debugger.break_at_address(row_end)] = RowEnd(own[-1], debugger.frame_pointer())
                if len(own) == request["arrivals"]:
                    for other in [other for other, (owner, _) in starts.items() if owner == index]:
                        del starts[other]
                        debugger.delete(other)
    return arrivals


def run(debugger: Debugger) -> None:
    with open(os.environ["PROBE_JOB"]) as file:
        job = json.load(file)
    debugger.start(job["arguments"], dict(job["environment"]))
    requests = job["requests"]
    stop = stop_at_lines if requests[0]["instructions"] is None else stop_at_instructions
    arrivals = stop(debugger, requests)
    debugger.kill()
    with open(job["answer"], "w") as file:
        json.dump(arrivals, file)
