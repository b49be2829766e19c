"""Makes lldb stop in the unoptimized code of a program that `alacarte cc --deopt` has built.

lldb tells a script of a new breakpoint only some time later. So the flags are written just before
each command that runs the program, and for an IDE, which uses no commands, also as the news comes.
"""

from __future__ import annotations

import os
import re
import shlex
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import dropwhile
from typing import Any

import lldb

from alacarte_directory import SECTION
from alacarte_flags import Flags, Frame
from alacarte_settling import Kind, settle, waits_at

STARTS = ("process launch", "process attach", "process connect")
RESUMES = ("process continue", "thread continue", "thread step-inst", "thread step-inst-over", "thread jump")
STEPS = ("thread step-over", "thread step-in", "thread step-out")
CHANGES = ("memory write", "register write", "thread return")
EXPRESSIONS = ("expression", "dwim-print")
MAY_CHANGE = re.compile(r"(?<![=!<>])=(?!=)|<<=|>>=|\+\+|\w--|--\w+\s*$|\w\s*\(")
# The variable that an assignment changes, whole or in part, unless it is reached through a pointer.
PLACE = r"(?<![\w.>*])([A-Za-z_]\w*)(?:\s*\.\s*\w+|\s*\[[^]]*\])*"
ASSIGNMENT = re.compile(rf"{PLACE}\s*(?:(?:[-+*/%&|^]|<<|>>)?=(?!=)|\+\+|--(?!\s))|(?:\+\+|--){PLACE}(?!\w|\s*->)")
MOST_STEPS = 200
# What comes before the constructors of a static program, and of each library. lldb itself needs `_start`.
MILESTONES = ("__libc_start_main", "_dl_debug_state")


def say(text: str) -> None:
    print(f"alacarte: {text}", flush=True)


def is_in_memory(variable: lldb.SBValue) -> bool:
    address = variable.GetLoadAddress()
    return bool(variable.GetProcess().ReadMemory(address, 1, lldb.SBError())) and address != 0xFFFF_FFFF


@contextmanager
def waiting(debugger: lldb.SBDebugger) -> Iterator[None]:
    was_async = debugger.GetAsync()
    debugger.SetAsync(False)
    try:
        yield
    finally:
        debugger.SetAsync(was_async)


class ProcessMemory:
    def __init__(self, process: lldb.SBProcess) -> None:
        self.process = process

    def read(self, address: int, size: int) -> bytes:
        error = lldb.SBError()
        data = self.process.ReadMemory(address, size, error)
        if error.Fail():
            raise OSError(error.GetCString())
        return bytes(data)

    def write(self, address: int, data: bytes) -> None:
        error = lldb.SBError()
        self.process.WriteMemory(address, data, error)
        if error.Fail():
            raise OSError(error.GetCString())


class Thread:
    def __init__(self, thread: lldb.SBThread) -> None:
        self.thread = thread

    def pc(self) -> int:
        return int(self.thread.GetFrameAtIndex(0).GetPC())

    def real_frames(self) -> Iterator[lldb.SBFrame]:
        return (frame for frame in self.thread if not frame.IsInlined() and not frame.IsArtificial())

    def return_addresses(self) -> Iterator[int]:
        return (frame.GetPC() for frame in self.real_frames() if frame.GetPC() != self.pc())

    def length_at(self, address: int) -> int:
        target = self.thread.GetProcess().GetTarget()
        return int(target.ReadInstructions(target.ResolveLoadAddress(address), 1)[0].GetByteSize())


class Process:
    """What is known of one process."""

    def __init__(self, process: lldb.SBProcess) -> None:
        self.process = process
        self.target = process.GetTarget()
        self.flags = Flags(ProcessMemory(process), say)
        # The threads that are yet to be settled, each with whether it is to leave.
        self.unsettled: list[tuple[int, bool]] = []
        # What the stop that the user is waiting for would have said, and in which thread.
        self.description = ""
        self.shown_thread = 0
        self.is_settling = False
        self.has_changed = False
        self.known_breakpoints: set[int] = set()

    def load(self) -> None:
        found = set()
        for module in self.target.module_iter():
            section = module.FindSection(SECTION)
            if section and (start := section.GetLoadAddress(self.target)) != lldb.LLDB_INVALID_ADDRESS:
                found.add((start, section.GetByteSize(), module.GetFileSpec().GetFilename()))
        if self.flags.load(found):
            # An earlier debugger may have raised some.
            self.flags.distrust()

    def write(self, *, all_raised: bool = False) -> None:
        self.load()
        if not self.flags.directory.functions:
            return
        own = script.helpers.get(script.key(self.target))
        points = [each for each in self.target.breakpoint_iter() if not own or each.GetID() != own.GetID()]
        self.flags.keep_only(each.GetID() for each in points)
        for point in points:
            live = [each for each in point if each.IsEnabled() and point.IsEnabled()]
            replaced = self.flags.watch(point.GetID(), [each.GetLoadAddress() for each in live])
            for location in live:
                if location.GetLoadAddress() in replaced:
                    location.SetEnabled(False)
            if point.GetID() not in self.known_breakpoints:
                self.known_breakpoints.add(point.GetID())
                self.flags.warn_of(point.GetID(), self.optimized_frames)
        # Optimized code leaves out the accesses that a watchpoint is waiting for.
        self.flags.all_raised = all_raised or any(each.IsEnabled() for each in self.target.watchpoint_iter())
        self.flags.write()

    def optimized_frames(self) -> list[Frame]:
        return [
            Frame(function, frame.GetCFA() - 8)
            for thread in self.process
            for depth, frame in enumerate(Thread(thread).real_frames())
            if (function := self.flags.directory.optimized_at(frame.GetPC() - (depth > 0)))
        ]

    def send_down(self) -> None:
        """Optimized frames may have assumed what the user is about to change."""
        self.load()
        if not self.has_changed and self.flags.directory.functions:
            self.flags.send_down(self.optimized_frames())
            self.has_changed = True

    def refuses(self, expression: str) -> bool:
        """lldb would assign to a copy of a variable that has no address, and say nothing."""
        frame = self.process.GetSelectedThread().GetSelectedFrame()
        if not self.flags.directory.optimized_at(frame.GetPC() - (frame.GetFrameID() > 0)):
            return False
        for match in ASSIGNMENT.finditer(expression):
            name = match[1] or match[2]
            variable = frame.FindVariable(name)
            is_indirect = variable.GetType().IsReferenceType() or (variable.TypeIsPointerType() and "[" in match[0])
            if variable and not is_indirect and not is_in_memory(variable):
                say(f"error: cannot change `{name}`: this frame is optimized until `finish` returns to it")
                return True
        return False

    def has_far_to_go(self, thread: lldb.SBThread, *, leaves: bool) -> bool:
        return next(settle(self.flags, Thread(thread), leaves=leaves), None) is not None

    def settle_next(self, *, resumes: bool = False) -> bool:
        """Gives the next thread its plan. Returns whether there was one."""
        while self.unsettled:
            number, leaves = self.unsettled[0]
            thread = self.process.GetThreadByID(number)
            if thread and self.has_far_to_go(thread, leaves=leaves):
                self.write(all_raised=leaves)
                self.is_settling = True
                thread.StepUsingScriptedThreadPlan(f"{__name__}.Settling", resumes)
                return True
            del self.unsettled[0]
        return False

    def leave_now(self) -> bool:
        """A thread that waits at a safepoint must be in base before the user moves or changes it.

        Returns whether it has moved.
        """
        thread = self.process.GetSelectedThread()
        self.load()
        here = waits_at(self.flags, Thread(thread))
        if not here or here.kind is not Kind.TEST:
            return False
        self.settle_now([(thread.GetThreadID(), True)])
        return not self.flags.directory.optimized_at(Thread(thread).pc())

    def gather_now(self) -> None:
        self.load()
        self.description = self.process.GetSelectedThread().GetStopDescription(200)
        self.settle_now([(each.GetThreadID(), False) for each in self.process])

    def settle_now(self, threads: list[tuple[int, bool]]) -> None:
        """For a command, which can wait. The stop hook takes each thread after the first."""
        thread = self.process.GetSelectedThread()
        level, self.unsettled, self.shown_thread = thread.GetSelectedFrame().GetFrameID(), threads, thread.GetThreadID()
        with waiting(self.target.GetDebugger()):
            self.settle_next(resumes=True)
        self.is_settling, self.unsettled = False, []
        self.write()
        self.process.SetSelectedThread(thread)
        thread.SetSelectedFrame(level)


class Settling:
    """The thread plan that makes the moves of `settle`."""

    def __init__(self, plan: lldb.SBThreadPlan, _arguments: Any, _session: Any) -> None:
        self.plan, self.thread = plan, Thread(plan.GetThread())
        self.process = script.processes[plan.GetThread().GetProcess().GetUniqueID()]
        self.moves = settle(self.process.flags, self.thread, leaves=self.process.unsettled[0][1])
        self.goals: set[int] = set()
        self.steps = 0
        self.locations: list[lldb.SBBreakpointLocation] = []
        plan.SetStopOthers(True)
        self.advance()

    def advance(self) -> bool:
        """Returns whether the thread has arrived."""
        for location in self.locations:
            location.SetEnabled(False)
        goals = next(self.moves, None)
        self.goals, self.steps, self.locations = goals or set(), 0, []
        return goals is None

    def hurry(self) -> None:
        """A plan can run to one address by itself. More take a breakpoint, which users would notice."""
        target = self.process.target
        addresses = [target.ResolveLoadAddress(goal) for goal in self.goals]
        if len(addresses) == 1:
            self.plan.QueueThreadPlanForRunToAddress(addresses[0], lldb.SBError())
        elif self.steps >= MOST_STEPS and not self.locations:
            helper = script.helper(target)
            for address in addresses:
                helper.AddLocation(address)
            self.locations = [helper.FindLocationByAddress(goal) for goal in self.goals]
            for location in self.locations:
                location.SetEnabled(True)

    def explains_stop(self, _event: Any) -> bool:
        return self.thread.pc() in self.goals or self.thread.thread.GetStopReason() == lldb.eStopReasonTrace

    def should_stop(self, _event: Any) -> bool:
        self.steps += 1
        if (not self.goals or self.thread.pc() in self.goals) and self.advance():
            self.plan.SetPlanComplete(True)
            return True
        self.hurry()
        return False

    def should_step(self) -> int:
        """lldb 22 takes this for a state. To others both mean yes, which is only slower."""
        return int(lldb.eStateRunning if self.locations else lldb.eStateStepping)

    def stop_description(self, stream: lldb.SBStream) -> None:
        stream.Print(self.process.description)


class StopHook:
    def __init__(self, _target: lldb.SBTarget, _arguments: Any, _session: Any) -> None:
        self.stop = (-1, -1)
        self.stays = True

    def handle_stop(self, context: lldb.SBExecutionContext, _stream: lldb.SBStream) -> bool:
        """lldb calls it once for each thread that has a reason. Returns whether the process stays stopped."""
        stop = (context.GetProcess().GetUniqueID(), context.GetProcess().GetStopID())
        if stop != self.stop:
            self.stop, self.stays = stop, True
            script.guarded(context.GetTarget(), lambda process: self.decide(process, context.GetThread()))
        return self.stays

    def decide(self, process: Process, thread: lldb.SBThread) -> None:
        process.load()
        process.has_changed = False
        if script.is_attaching:
            return
        if process.is_settling:
            process.is_settling = False
            del process.unsettled[:1]
        else:
            self.choose(process, thread)
        self.stays = not process.settle_next()
        if not self.stays:
            return
        if process.flags.pending():
            process.flags.send_down(process.flags.pending() & set(process.optimized_frames()))
        process.write()
        if process.shown_thread:
            process.process.SetSelectedThreadByID(process.shown_thread)
        function = process.flags.directory.optimized_at(Thread(thread).pc())
        if function and function.reason:
            say(f"this frame stays optimized: {function.explain(process.flags.memory)}")

    def choose(self, process: Process, thread: lldb.SBThread) -> None:
        reason, own = thread.GetStopReason(), thread.GetThreadID()
        process.description, process.shown_thread, process.unsettled = thread.GetStopDescription(200), 0, []
        signal = thread.GetStopReasonDataAtIndex(0) if reason == lldb.eStopReasonSignal else 0
        if reason == lldb.eStopReasonPlanComplete and process.description.startswith("step"):
            process.unsettled = [(own, True)]
            if result := thread.GetStopReturnValue():
                process.description += f"\nReturn value: {result}\n"
        elif process.process.GetUnixSignals().GetSignalAsCString(signal) in ("SIGINT", "SIGSTOP"):
            others = [each.GetThreadID() for each in process.process if each.GetThreadID() != own]
            process.unsettled = [(number, script.is_in_ide) for number in [*others, own]]
            process.shown_thread = own


class Milestones:
    """Resolves the script's one breakpoint, which never stops.

    After a callback, lldb now and then shows that breakpoint's frames at the next stop. `was_hit` runs
    before the rest of lldb hears of a stop, but only for a breakpoint with a facade.
    """

    def __init__(self, point: lldb.SBBreakpoint, _arguments: Any, _session: Any) -> None:
        self.point = point
        if hasattr(point, "AddFacadeLocation"):
            point.AddFacadeLocation()
        else:
            point.SetScriptCallbackFunction(f"{__name__}.on_milestone")

    def was_hit(self, frame: lldb.SBFrame, location: lldb.SBBreakpointLocation) -> lldb.SBBreakpointLocation:
        # This puts it behind lldb's own breakpoint at the same address, which learns of new libraries.
        location.SetEnabled(False)
        location.SetEnabled(True)
        on_milestone(frame, location, None)
        return lldb.SBBreakpointLocation()

    def __callback__(self, context: lldb.SBSymbolContext) -> None:
        for name in MILESTONES:
            if symbol := context.GetModule().FindSymbol(name, lldb.eSymbolTypeCode):
                self.point.AddLocation(symbol.GetStartAddress())

    def __get_depth__(self) -> int:
        return int(lldb.eSearchDepthModule)


def on_milestone(frame: lldb.SBFrame, _location: Any, _session: Any) -> bool:
    script.guarded(frame.GetThread().GetProcess().GetTarget(), lambda own: None if own.is_settling else own.write())
    return False


class Script:
    def __init__(self) -> None:
        self.processes: dict[int, Process] = {}
        self.helpers: dict[int, lldb.SBBreakpoint] = {}
        self.is_in_ide = not re.fullmatch(r"lldb(-[\d.]+)?", os.path.basename(os.readlink("/proc/self/exe")))
        self.is_attaching = False
        self.callbacks: list[Callable[..., bool]] = []

    def key(self, target: lldb.SBTarget) -> int:
        return int(target.GetDebugger().GetIndexOfTarget(target))

    def helper(self, target: lldb.SBTarget) -> lldb.SBBreakpoint:
        """It is made as late as can be, since it takes a number from the user's breakpoints."""
        known = target.FindBreakpointsByName("alacarte", found := lldb.SBBreakpointList(target)) and found.GetSize()
        if known:
            point = found.GetBreakpointAtIndex(0)
        else:
            point = target.BreakpointCreateFromScript(
                f"{__name__}.Milestones", lldb.SBStructuredData(), lldb.SBFileSpecList(), lldb.SBFileSpecList()
            )
            name = lldb.SBBreakpointName(target, "alacarte")
            name.SetAllowList(False)
            name.SetAllowDelete(False)
            name.SetAllowDisable(False)
            point.AddName("alacarte")
        self.helpers[self.key(target)] = point
        return point

    def guarded(self, target: lldb.SBTarget, action: Callable[[Process], bool | None]) -> bool | None:
        """Acts on the target's process, if that is alive and stopped."""
        process = target.GetProcess()
        if not process or process.GetState() != lldb.eStateStopped or process.GetPluginName() == "elf-core":
            return None
        if process.GetUniqueID() not in self.processes:
            self.processes[process.GetUniqueID()] = Process(process)
        try:
            return action(self.processes[process.GetUniqueID()])
        except OSError as error:
            say(f"cannot reach the program's flags, so breakpoints may be missed: {error}")
            return None

    def before(self, debugger: lldb.SBDebugger, command: str, *words: str) -> bool:
        """Returns whether the command has been dealt with."""
        target = debugger.GetSelectedTarget()
        if command == "process attach" and not self.is_attaching and not {"-c", "--continue"} & set(words):
            self.attach(debugger, words)
            return True
        if target and target.GetNumBreakpoints() and command in (*STARTS, *RESUMES, *STEPS, "thread until"):
            self.helper(target)
        return bool(self.guarded(target, lambda process: self.prepare(process, command, " ".join(words))))

    def attach(self, debugger: lldb.SBDebugger, words: tuple[str, ...]) -> None:
        """A stop hook cannot resume a process from its first stop."""
        options = dropwhile(lambda word: not word.startswith("-"), words)
        self.is_attaching = True
        try:
            with waiting(debugger):
                debugger.HandleCommand(shlex.join(["process", "attach", *options]))
        finally:
            self.is_attaching = False
        self.guarded(debugger.GetSelectedTarget(), Process.gather_now)

    def prepare(self, process: Process, command: str, text: str) -> bool:
        is_change = command in CHANGES or (command in EXPRESSIONS and MAY_CHANGE.search(text))
        if (is_change or command in (*STEPS, "thread until")) and process.leave_now() and command in EXPRESSIONS:
            # The command has been given the frame that is now gone.
            result, frame = lldb.SBCommandReturnObject(), process.process.GetSelectedThread().GetSelectedFrame()
            interpreter = process.target.GetDebugger().GetCommandInterpreter()
            interpreter.HandleCommand(text, lldb.SBExecutionContext(frame), result)
            print((result.GetOutput() or "") + (result.GetError() or ""), end="", flush=True)
            return True
        if is_change and command in EXPRESSIONS and process.refuses(text):
            return True
        if is_change:
            process.send_down()
        if command in ("process detach", "quit"):
            process.flags.keep_only([])
            process.flags.all_raised = False
            process.flags.write()
        elif command not in (*STARTS, *CHANGES):
            process.write()
        return False

    def listen(self, listener: lldb.SBListener) -> None:
        event = lldb.SBEvent()
        while listener.WaitForEvent(lldb.UINT32_MAX, event):
            if lldb.SBBreakpoint.EventIsBreakpointEvent(event):
                target = lldb.SBBreakpoint.GetBreakpointFromEvent(event).GetTarget()
                self.guarded(target, lambda process: None if process.is_settling else process.write())


script = Script()


def install() -> None:
    debugger = lldb.debugger
    interpreter = debugger.GetCommandInterpreter()
    if script.callbacks:
        return
    if not hasattr(lldb.SBCommandInterpreter, "SetCommandOverrideCallback"):
        say(f"programs stay optimized: {debugger.GetVersionString()} is too old for the script")
        return
    for command in (*STARTS, *RESUMES, *STEPS, *CHANGES, *EXPRESSIONS, "thread until", "process detach", "quit"):
        script.callbacks.append(partial(script.before, debugger, command))
        interpreter.SetCommandOverrideCallback(command, script.callbacks[-1])
    interpreter.HandleCommand(f"target stop-hook add -P {__name__}.StopHook", lldb.SBCommandReturnObject())
    if script.is_in_ide:
        script.helper(debugger.GetSelectedTarget() or debugger.GetDummyTarget())
        listener = lldb.SBListener("alacarte")
        listener.StartListeningForEventClass(
            debugger, lldb.SBTarget.GetBroadcasterClassName(), lldb.SBTarget.eBroadcastBitBreakpointChanged
        )
        threading.Thread(target=script.listen, args=(listener,), daemon=True).start()
