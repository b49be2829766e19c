// What a runtime needs beyond plans: an interpreter, lazy entries, a listener, and freeing.

#include <alacarte.h>
#include <assert.h>
#include <llvm-c/Core.h>
#include <llvm-c/ExecutionEngine.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/Target.h>
#include <stdio.h>
#include <string.h>

#define OK(call) assert((call) == ALACARTE_STATUS_OK || (puts(alacarte_last_error()), fflush(stdout), 0))

static const char PROGRAM[] = "define i64 @subject(i64 %a) {\n"
                              "  %buffer = alloca [3 x i64]\n"
                              "  %twice = add i64 %a, %a\n"
                              "  %again = add i64 %a, %a\n"
                              "  store volatile i64 %twice, ptr %buffer\n"
                              "  %result = add i64 %again, 1\n"
                              "  ret i64 %result\n"
                              "}\n";

static int transitions;
static uint64_t cell;

static void count(void *counter, const AlacarteTransition *transition) {
  assert(transition->from.number < 6 && transition->to.number < 6);
  ++*(int *)counter;
}

static uint64_t interpret(void *offset, const AlacarteTransition *transition, const char *values) {
  uint64_t again;
  assert(transition->to.number == 4);
  memcpy(&again, values + *(size_t *)offset, sizeof again);
  return 1000 + again;
}

static void note_value(void *local, const AlacarteLiveValue *value) {
  assert(!strcmp(value->name, "again") && LLVMGetIntTypeWidth(value->ty) == 64 && !value->base);
  *(AlacarteLocal *)local = value->local;
}

static void note_point(void *last, AlacartePoint point) { *(AlacartePoint *)last = point; }

static void note_slot(void *bytes, AlacarteLocal slot, uint64_t size) { *(uint64_t *)bytes += size; }

static LLVMValueRef pointer(LLVMContextRef context, uintptr_t address) {
  LLVMValueRef number = LLVMConstInt(LLVMInt64TypeInContext(context), address, 0);
  return LLVMConstIntToPtr(number, LLVMPointerTypeInContext(context, 0));
}

static uint64_t run(LLVMExecutionEngineRef jit, const char *name, uint64_t argument) {
  return ((uint64_t (*)(uint64_t))LLVMGetFunctionAddress(jit, name))(argument);
}

int main(void) {
  LLVMInitializeNativeTarget();
  LLVMInitializeNativeAsmPrinter();
  LLVMContextRef context = LLVMContextCreate();
  LLVMModuleRef module;
  LLVMValueRef function;
  char *text;
  LLVMMemoryBufferRef buffer = LLVMCreateMemoryBufferWithMemoryRange(PROGRAM, strlen(PROGRAM), "", 1);
  assert(!LLVMParseIRInContext2(context, buffer, &module, &text));

  AlacarteVersions *versions;
  AlacarteVersion base, opt;
  AlacartePoint landing, followed, entry;
  AlacarteLocal again, a;
  OK(alacarte_versions_take(LLVMGetNamedFunction(module, "subject"), &versions));
  OK(alacarte_base(versions, &base));
  OK(alacarte_optimize(versions, base, NULL, &opt));
  OK(alacarte_notify(versions, pointer(context, (uintptr_t)count), pointer(context, (uintptr_t)&transitions)));
  OK(alacarte_find_point(versions, base, "result", &landing));
  OK(alacarte_live_values(versions, landing, note_value, &again));
  OK(alacarte_polling_points(versions, base, note_point, &entry));
  assert(entry.number == 0);

  // Opt assumes that %a is 3, and otherwise goes down into the interpreter.
  AlacarteExit *down, *up;
  AlacarteTransition ends;
  size_t offset;
  OK(alacarte_exit_to(versions, landing, opt, NULL, 0, ALACARTE_SLOTS_KIND_SHARED, &down));
  OK(alacarte_exit_ends(down, &ends));
  OK(alacarte_follow(versions, landing, opt, &followed));
  assert(ends.from.number == 3 && followed.number == 3 && ends.to.number == 4);
  OK(alacarte_exit_offset(down, again, &offset));
  OK(alacarte_find_local(versions, opt, "a", &a));
  assert(alacarte_exit_offset(down, a, &offset) == ALACARTE_STATUS_MISUSE);
  AlacarteAssumption three = {.kind = ALACARTE_ASSUMPTION_KIND_CONSTANT,
                              .local = a,
                              .value = LLVMConstInt(LLVMInt64TypeInContext(context), 3, 0)};
  AlacarteDestination interpreter = {ALACARTE_DESTINATION_KIND_INTERPRETER,
                                     pointer(context, (uintptr_t)interpret), pointer(context, (uintptr_t)&offset)};
  OK(alacarte_insert_guard(versions, down, three, interpreter));

  // Base goes up while a flag is raised, once the cell has an entry.
  uint64_t shared = 0;
  const AlacarteFlag *flag = alacarte_flag_new();
  OK(alacarte_find_point(versions, base, "twice", &entry));
  OK(alacarte_exit(versions, entry, base, NULL, 0, ALACARTE_SLOTS_KIND_SHARED, &up));
  OK(alacarte_exit_shared_slots(up, note_slot, &shared));
  assert(shared == 24);
  AlacarteCondition raised = {.kind = ALACARTE_CONDITION_KIND_RAISED, .flag = flag};
  AlacarteDestination to_cell = {.kind = ALACARTE_DESTINATION_KIND_CELL, .data = pointer(context, (uintptr_t)&cell)};
  OK(alacarte_insert_exit(versions, up, raised, to_cell));
  OK(alacarte_emit(versions, base, module, "subject", &function));
  OK(alacarte_emit_entry(versions, up, opt, NULL, module, "entry", &function));
  alacarte_exit_free(down);
  alacarte_exit_free(up);

  AlacarteRetired *retired[3];
  assert(alacarte_remove(versions, base, &retired[0]) == ALACARTE_STATUS_MISUSE);
  OK(alacarte_remove(versions, opt, &retired[0]));
  OK(alacarte_remove_points(versions, base, &retired[1]));
  OK(alacarte_retire(versions, &retired[2]));

  LLVMExecutionEngineRef jit;
  assert(!LLVMCreateJITCompilerForModule(&jit, module, 0, &text));
  OK(alacarte_flag_raise(flag));
  assert(run(jit, "subject", 5) == 11 && transitions == 0);
  cell = LLVMGetFunctionAddress(jit, "entry");
  assert(run(jit, "subject", 3) == 7 && transitions == 1);
  assert(run(jit, "subject", 5) == 1010 && transitions == 3);

  LLVMDisposeExecutionEngine(jit);
  for (int index = 0; index < 3; index++)
    alacarte_retired_free(retired[index]);
  alacarte_flag_free(flag);
  puts("passed");
  return 0;
}
