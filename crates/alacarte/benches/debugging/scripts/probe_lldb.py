"""The probe in lldb. It resumes by commands, which is where the script of `alacarte lldb` steps in."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from functools import partial

import lldb

from leaves import FILLS, GARBAGE, Kind
from probe import Variable, run

SETTINGS = (
    "frame-format ''",
    "thread-stop-format ''",
    "stop-disassembly-display never",
    "stop-line-count-after 0",
    "stop-line-count-before 0",
    "target.enable-synthetic-value false",
    "target.prefer-dynamic-value no-dynamic-values",
)
KINDS = {
    lldb.eTypeClassPointer: Kind.POINTER,
    lldb.eTypeClassReference: Kind.REFERENCE,
    lldb.eTypeClassArray: Kind.ARRAY,
    lldb.eTypeClassVector: Kind.ARRAY,
    lldb.eTypeClassStruct: Kind.STRUCT,
    lldb.eTypeClassClass: Kind.STRUCT,
    lldb.eTypeClassUnion: Kind.UNION,
    lldb.eTypeClassFunction: Kind.FUNCTION,
}


class Value:
    def __init__(self, value: lldb.SBValue) -> None:
        self.value = value
        self.type = value.GetType().GetCanonicalType()
        self.kind = KINDS.get(self.type.GetTypeClass(), Kind.SCALAR)

    def text(self) -> str | None:
        text: str | None = self.value.GetValue()
        is_filled = text == "true" and any(self.value.GetValueAsUnsigned() == fill & 0xFF for fill in FILLS)
        return GARBAGE if is_filled else text

    def address(self) -> int | None:
        text = self.value.GetValue()
        return int(text, 16) if text and text.startswith("0x") else None

    def target(self) -> Value | None:
        target = self.value.Dereference()
        return Value(target) if target.IsValid() else None

    def symbol(self) -> str | None:
        if not self.type.GetPointeeType().IsFunctionType():
            return None
        name: str | None = self.value.GetTarget().ResolveLoadAddress(self.address()).GetSymbol().GetName()
        return name

    def points_to_memory(self) -> bool:
        return bool(self.value.GetProcess().ReadMemory(self.address() or 0, 1, lldb.SBError()))

    def elements(self) -> Iterator[Value]:
        return (Value(self.value.GetChildAtIndex(index)) for index in range(self.value.GetNumChildren()))

    def members(self) -> Iterator[tuple[str, Value]]:
        for member in self.elements():
            name = member.value.GetName() or ""
            is_base = member.kind is Kind.STRUCT and name == member.value.GetTypeName()
            yield "" if is_base else name, member


class Lldb:
    def __init__(self, debugger: lldb.SBDebugger) -> None:
        debugger.SetAsync(False)
        self.interpreter = debugger.GetCommandInterpreter()
        self.target = debugger.GetSelectedTarget()

    def command(self, text: str) -> bool:
        result = lldb.SBCommandReturnObject()
        # The command that runs this script has a context from before there was a process.
        self.interpreter.HandleCommand(text, lldb.SBExecutionContext(self.target.GetProcess() or self.target), result)
        return bool(result.Succeeded())

    def frame(self) -> lldb.SBFrame:
        return self.target.GetProcess().GetSelectedThread().GetSelectedFrame()

    def start(self, arguments: list[str], environment: dict[str, str]) -> None:
        for setting in SETTINGS:
            self.command(f"settings set {setting}")
        # Looking up a formatter takes longer than reading the value.
        self.command("type category disable *")
        first = self.target.BreakpointCreateByName("__libc_start_main")
        options = [word for name, text in environment.items() for word in ("--environment", f"{name}={text}")]
        words = shlex.join(["--no-stdio", *options, "--", *arguments])
        # Containers often forbid turning off address randomization.
        if not any(self.command(f"process launch --disable-aslr {flag} {words}") for flag in ("true", "false")):
            raise RuntimeError("cannot start the program")
        self.delete(first.GetID())

    def break_at_line(self, file: str, line: int) -> int:
        modules = lldb.SBFileSpecList()
        modules.Append(self.target.GetExecutable())
        return int(self.target.BreakpointCreateByLocation(lldb.SBFileSpec(file, False), line, 0, modules).GetID())

    def break_at_address(self, address: int) -> int:
        return int(self.target.BreakpointCreateByAddress(address).GetID())

    def delete(self, point: int) -> None:
        self.target.BreakpointDelete(point)

    def resume(self) -> list[int] | None:
        has_run = self.command("process continue")
        process = self.target.GetProcess()
        if process.GetState() == lldb.eStateExited and not process.GetExitStatus():
            return None
        thread = process.GetSelectedThread()
        if not has_run or process.GetState() != lldb.eStateStopped:
            raise RuntimeError("the program has failed")
        if thread.GetStopReason() != lldb.eStopReasonBreakpoint:
            return []
        return [thread.GetStopReasonDataAtIndex(index) for index in range(0, thread.GetStopReasonDataCount(), 2)]

    def kill(self) -> None:
        self.target.GetProcess().Kill()

    def line(self) -> tuple[str, int]:
        entry = self.frame().GetLineEntry()
        return entry.GetFileSpec().GetFilename() or "", entry.GetLine()

    def frame_pointer(self) -> int:
        return int(self.frame().GetFP())

    def variables(self) -> Iterator[Variable]:
        frame = self.frame()
        block = frame.GetBlock()
        while block.IsValid():
            for value in block.GetVariables(frame, True, True, True, lldb.eNoDynamicValues):
                is_argument = value.GetValueType() == lldb.eValueTypeVariableArgument
                declared = 0 if is_argument else value.GetDeclaration().GetLine()
                yield Variable(value.GetName() or "", declared, partial(Value, value))
            if block.IsInlined():
                break
            block = block.GetParent()


def main() -> None:
    run(Lldb(lldb.debugger))
