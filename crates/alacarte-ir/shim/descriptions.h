// What keeps the debug information of optimized code true.

#ifndef ALACARTE_DESCRIPTIONS_H
#define ALACARTE_DESCRIPTIONS_H

#include "llvm/CodeGen/MachineFunction.h"
#include "llvm/MC/MCContext.h"

namespace alacarte {

// LLVM follows a variable from a register that a call overwrites to its other copy only after the call,
// but a debugger looks it up within the call. This makes the change come before.
void anticipateCalls(llvm::MachineFunction &function);

// Mends two kinds of expression that LLVM 22 garbles. It makes an address of a register that it has
// truncated, and a value of the memory behind a pointer that it has spilled.
void mendExpressions(llvm::MachineFunction &function);

// Ends each record of a variable in the frame where an epilogue moves the register that it is found by.
void endAtEpilogues(llvm::MachineFunction &function);

// Makes debuggers refuse to assign to a variable that is in a saved register or a spill slot. The
// optimized code may have other copies of it, so a change could be lost.
void protectVariables(llvm::MachineFunction &function);

// Where a prologue branches, as a variadic function's does, LLVM ends it before the parameters are
// stored. This ends it at the first row that is not the function's own opening.
void endPrologues(llvm::MCContext &context);

// gdb moves a breakpoint on a line with no code to the next line, but not if base has code for it.
// So such a line gets a row wherever the next one has.
void slideLines(llvm::MCContext &context);

} // namespace alacarte

#endif
