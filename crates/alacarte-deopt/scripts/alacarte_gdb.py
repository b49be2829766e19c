"""Makes gdb stop in the unoptimized code of a program that `alacarte cc --deopt` has built."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import gdb

from alacarte_directory import SECTION
from alacarte_flags import Flags, Frame
from alacarte_gdb_frames import (
    EndAtMain,
    InferiorMemory,
    SelectedThread,
    inferiors_in_turn,
    quietly,
    real_frames,
    registers,
    restore_registers,
    say,
    selection_kept,
    setting,
    show_frame,
    stack_pointer,
    stopped_threads,
)
from alacarte_settling import Kind, settle, waits_at

SECTION_ROW = re.compile(rf"^\s*(0x[0-9a-f]+) - (0x[0-9a-f]+) is {SECTION}(?: in (.*))?$", re.MULTILINE)
# gdb has no events for these commands.
HOOKS = {
    "hook-next": "before_step('next')",
    "hook-step": "before_step('step')",
    "hook-until": "before_leap()",
    "hook-advance": "before_leap()",
    "hook-finish": "before_change()",
    "hook-stepi": "before_instruction()",
    "hook-nexti": "before_instruction()",
    "hook-return": "before_change()",
    "hookpost-return": "after_return()",
    "set hook-variable": "before_change()",
    "set hookpost-variable": "after_assignment()",
    "hookpost-attach": "after_attach()",
    "hook-detach": "before_detach()",
}


class Return(gdb.Breakpoint):
    """Ends a step where it comes into an optimized frame, before that passes its safepoint."""

    def __init__(self, address: int, frame: gdb.Frame, command: str) -> None:
        super().__init__(f"*{address:#x}", internal=True)
        self.silent = True
        self.thread = gdb.selected_thread().global_num
        self.level = stack_pointer(frame)
        self.command = command
        self.line = gdb.find_pc_line(address - 1).line

    def stop(self) -> bool:
        return stack_pointer(gdb.newest_frame()) >= self.level


class Process:
    """What is known of one inferior, until it ends or executes another program."""

    def __init__(self, inferior: gdb.Inferior) -> None:
        self.pid = inferior.pid
        self.memory = InferiorMemory(inferior)
        self.flags = Flags(self.memory, say)
        self.is_stale = True
        self.watchpoints: set[int] = set()
        # The registers of the threads that wait in optimized code after an interruption.
        self.resting: dict[int, dict[str, int]] = {}

    def reload(self) -> None:
        rows = SECTION_ROW.findall(quietly("info files"))
        if self.flags.load({(int(start, 16), int(end, 16) - int(start, 16), file) for start, end, file in rows}):
            # An earlier debugger, or the process that this was forked from, may have raised some.
            self.flags.distrust()
            for each in gdb.breakpoints():
                self.note(each)
        self.is_stale = False

    def note(self, point: gdb.Breakpoint) -> None:
        if point.type in (gdb.BP_BREAKPOINT, gdb.BP_HARDWARE_BREAKPOINT) and point.visible:
            own = [each for each in point.locations if self.memory.inferior.num in each.thread_groups]
            live = [each for each in own if each.enabled and point.enabled]
            replaced = self.flags.watch(point.number, [each.address for each in live])
            for location in live:
                if location.address in replaced:
                    location.enabled = False
        elif point.type in (
            gdb.BP_WATCHPOINT,
            gdb.BP_HARDWARE_WATCHPOINT,
            gdb.BP_READ_WATCHPOINT,
            gdb.BP_ACCESS_WATCHPOINT,
        ):
            (self.watchpoints.add if point.enabled else self.watchpoints.discard)(point.number)

    def forget(self, number: int) -> None:
        self.flags.watch(number, [])
        self.watchpoints.discard(number)

    def write(self, *, all_raised: bool = False) -> None:
        # Optimized code leaves out the accesses that a watchpoint is waiting for.
        self.flags.all_raised = all_raised or bool(self.watchpoints)
        self.flags.write()

    def optimized_frames(self) -> list[Frame]:
        found = []
        with selection_kept(), setting("backtrace past-main", "on"):
            for _ in stopped_threads():
                frames = [(frame.pc(), stack_pointer(frame)) for frame in real_frames()]
                for depth, ((pc, _), (_, above)) in enumerate(zip(frames, frames[1:])):
                    if function := self.flags.directory.optimized_at(pc - (depth > 0)):
                        found.append(Frame(function, above - 8))
        return found


class Script:
    def __init__(self) -> None:
        self.processes: dict[int, Process] = {}
        # Whether the events that come are the script's own doing.
        self.is_busy = False
        self.way_back: Return | None = None
        self.steps_instructions = False
        self.leaps = False
        self.latest_stop: gdb.StopEvent | None = None
        self.has_attached = False
        self.writes = 0
        self.has_sent_down = False
        self.is_stepping = False

    @contextmanager
    def process(self) -> Iterator[Process | None]:
        """The selected inferior, if it is alive and has functions that can be deoptimized."""
        inferior = gdb.selected_inferior()
        if self.is_busy or not inferior.pid or inferior.connection is None or inferior.connection.type == "core":
            yield None
            return
        process = self.processes.get(inferior.num)
        if not process or process.pid != inferior.pid:
            process = self.processes[inferior.num] = Process(inferior)
        self.is_busy = True
        try:
            # Until the program is loaded, its sections are not where its file says.
            with suppress(OSError):
                if process.is_stale:
                    process.reload()
            yield process if process.flags.directory.functions and not process.is_stale else None
        except OSError as error:
            say(f"cannot reach the program's flags, so breakpoints may be missed: {error}")
        finally:
            self.is_busy = False

    def on_lost_file(self, event: gdb.FreeObjFileEvent) -> None:
        """The same library may come back to the same place before the next look."""
        for each in self.processes.values():
            each.flags.unload({event.objfile.filename, event.objfile.username})
            each.is_stale = True

    def on_new_file(self, event: Any) -> None:
        for each in self.processes.values():
            each.is_stale = True
        self.on_resume(event)

    def on_reset(self, _: Any) -> None:
        self.processes.pop(gdb.selected_inferior().num, None)

    def on_exit(self, event: gdb.ExitedEvent) -> None:
        self.processes.pop(event.inferior.num, None)
        self.end_command()

    def on_resume(self, event: Any) -> None:
        self.has_attached &= not isinstance(event, gdb.ContinueEvent)
        with self.process() as process:
            if process:
                process.write(all_raised=self.leaps)

    def on_breakpoint(self, point: gdb.Breakpoint) -> None:
        with self.process() as process:
            if process:
                process.note(point)
                process.write(all_raised=self.leaps)

    def on_new_breakpoint(self, point: gdb.Breakpoint) -> None:
        for _ in inferiors_in_turn():
            self.on_breakpoint(point)
            with self.process() as process:
                if process:
                    process.flags.warn_of(point.number, process.optimized_frames)

    def on_deletion(self, point: gdb.Breakpoint) -> None:
        """It may come in the middle of a stop, so the other inferiors catch up when they resume."""
        for each in self.processes.values():
            each.forget(point.number)
        self.on_resume(None)

    def on_write(self, _: Any) -> None:
        """Optimized frames may have assumed what has now changed."""
        if any(each.memory.is_writing for each in self.processes.values()):
            return
        with self.process() as process:
            self.writes += 1
            if process and not self.has_sent_down:
                process.flags.send_down(process.optimized_frames())
                self.has_sent_down = True

    def on_register(self, event: Any) -> None:
        """The safepoint may take a variable from elsewhere, or two from one register."""
        with self.process() as process:
            old = process and process.resting.get(gdb.selected_thread().num)
            if old and restore_registers(old):
                say("the change has been undone, since this frame is optimized; `set var` can make it")
                return
        self.on_write(event)

    def on_call(self, event: Any) -> None:
        if isinstance(event, gdb.InferiorCallPostEvent):
            with suppress(gdb.error):
                self.on_write(event)

    def on_stop(self, event: gdb.StopEvent) -> None:
        if self.is_busy:
            return
        self.latest_stop = event
        way_back, by_instruction, was_stepping = self.way_back, self.steps_instructions, self.is_stepping
        hit = event.breakpoints if isinstance(event, gdb.BreakpointEvent) else []
        has_returned = way_back is not None and list(hit) == [way_back]
        self.end_command()
        with self.process() as process:
            if not process:
                return
            process.resting.clear()
            if process.flags.pending():
                process.flags.send_down(process.flags.pending() & set(process.optimized_frames()))
            if isinstance(event, gdb.SignalEvent):
                if event.stop_signal in ("SIGINT", "SIGSTOP", "0"):
                    self.gather(process)
            elif has_returned or (not hit and not by_instruction and was_stepping):
                self.leave(process, shows=not has_returned)
            elif not hit and not by_instruction:
                # gdb crashes if it is made to resume from within an attach.
                self.has_attached = True
                gdb.post_event(self.after_attach)
            process.write()
            function = process.flags.directory.optimized_at(SelectedThread().pc())
            if function and function.reason:
                say(f"this frame stays optimized: {function.explain(process.memory)}")
        if way_back and has_returned:
            self.finish_step(way_back)

    def finish_step(self, way_back: Return) -> None:
        """A step that returns ends at the caller's next line."""
        if gdb.newest_frame().find_sal().line == way_back.line:
            # gdb would leave out the name of the function, since it is the one that this step began in.
            with setting("suppress-cli-notifications", "on"):
                gdb.execute(way_back.command)
            if isinstance(self.latest_stop, gdb.BreakpointEvent) and self.latest_stop.breakpoints[0].visible:
                gdb.write(f"\nBreakpoint {self.latest_stop.breakpoints[0].number}, ")
            elif isinstance(self.latest_stop, gdb.SignalEvent):
                gdb.write(f"\nProgram received signal {self.latest_stop.stop_signal}.\n")
        if gdb.selected_inferior().pid and not gdb.parameter("suppress-cli-notifications"):
            show_frame()
            gdb.execute("display")

    def end_command(self) -> None:
        if self.way_back and self.way_back.is_valid():
            self.way_back.delete()
        self.way_back = None
        self.steps_instructions = self.leaps = self.has_sent_down = self.is_stepping = False

    def gather(self, process: Process) -> None:
        """Takes each stopped thread to a safepoint, so that it misses no breakpoint that is set now."""
        before = SelectedThread().pc()
        with selection_kept():
            for thread in stopped_threads():
                self.move(process, leaves=False)
                if waits_at(process.flags, SelectedThread()):
                    process.resting[thread.num] = registers()
        if SelectedThread().pc() != before:
            show_frame()

    def leave(self, process: Process, *, shows: bool = False) -> None:
        """Takes the selected thread into base."""
        if not process.flags.directory.optimized_at(SelectedThread().pc()):
            return
        before = gdb.newest_frame().find_sal().line
        process.resting.pop(gdb.selected_thread().num, None)
        with selection_kept():
            process.write(all_raised=True)
            self.move(process, leaves=True)
            process.write()
        if shows and gdb.newest_frame().find_sal().line != before:
            show_frame()

    def move(self, process: Process, *, leaves: bool) -> None:
        thread = SelectedThread()
        for addresses in settle(process.flags, thread, leaves=leaves):
            points = [gdb.Breakpoint(f"*{address:#x}", internal=True) for address in addresses]
            try:
                with setting("scheduler-locking", "on"), setting("suppress-cli-notifications", "on"):
                    quietly("continue" if addresses else "stepi")
            finally:
                for point in points:
                    point.delete()
            if not gdb.selected_inferior().pid or (addresses and thread.pc() not in addresses):
                say("the thread has stopped before it came to a safepoint")
                return

    def before_change(self) -> None:
        """A thread that waits at a safepoint must be in base before the user moves or changes it."""
        self.is_stepping = True
        with self.process() as process:
            here = process and waits_at(process.flags, SelectedThread())
            if process and here and here.kind is Kind.TEST:
                self.leave(process)
        self.writes = 0

    def before_step(self, command: str) -> None:
        self.end_command()
        self.before_change()
        with self.process() as process:
            if not process:
                return
            here = waits_at(process.flags, SelectedThread())
            for depth, frame in enumerate(real_frames()):
                if depth == 0 and here and here.kind is Kind.CALL:
                    self.way_back = Return(here.end, frame, command)
                elif depth > 0 and (caller := process.flags.directory.optimized_at(frame.pc() - 1)):
                    self.way_back = Return(frame.pc(), frame, command) if caller.body else None
                else:
                    continue
                return

    def before_leap(self) -> None:
        """Python is not told where `until` and `advance` go."""
        self.before_change()
        self.leaps = True

    def before_instruction(self) -> None:
        self.steps_instructions = not self.is_busy

    def after_return(self) -> None:
        with self.process() as process:
            if process:
                self.leave(process)

    def after_assignment(self) -> None:
        with self.process() as process:
            frame = process and gdb.selected_frame()
            is_optimized = process and frame and process.flags.directory.optimized_at(frame.pc() - 1)
            if is_optimized and not self.writes:
                say("nothing in the program has changed; this frame is optimized until `finish` returns to it")

    def after_attach(self) -> None:
        with self.process() as process:
            if process and self.has_attached:
                self.has_attached = False
                self.gather(process)

    def before_detach(self, _: Any = None) -> None:
        with self.process() as process:
            if process:
                process.flags.keep_only([])
                process.watchpoints.clear()
                process.write()


script = Script()


def install() -> None:
    if EndAtMain.name in gdb.frame_filters:
        return
    if not hasattr(gdb, "BreakpointLocation"):
        say(f"programs stay optimized: the script needs gdb 13 or later, and this is {gdb.VERSION}")
        return
    gdb.frame_filters[EndAtMain.name] = EndAtMain()
    events = gdb.events
    events.new_objfile.connect(script.on_new_file)
    events.free_objfile.connect(script.on_lost_file)
    events.clear_objfiles.connect(script.on_reset)
    events.exited.connect(script.on_exit)
    events.cont.connect(script.on_resume)
    events.stop.connect(script.on_stop)
    events.breakpoint_created.connect(script.on_new_breakpoint)
    events.breakpoint_modified.connect(script.on_breakpoint)
    events.breakpoint_deleted.connect(script.on_deletion)
    events.memory_changed.connect(script.on_write)
    events.register_changed.connect(script.on_register)
    events.inferior_call.connect(script.on_call)
    events.gdb_exiting.connect(script.before_detach)
    for name, call in HOOKS.items():
        gdb.execute(f"define {name}\npython __import__('{__name__}').script.{call}\nend")
