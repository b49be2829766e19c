// Stock -O2 code whose inlined callee assumes a constant, until a call takes that back.

#include <alacarte.h>
#include <assert.h>
#include <llvm-c/Core.h>
#include <llvm-c/ExecutionEngine.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/Target.h>
#include <stdio.h>
#include <string.h>

#define OK(call) assert((call) == ALACARTE_STATUS_OK || (puts(alacarte_last_error()), fflush(stdout), 0))

static const char PROGRAM[] = "define internal i64 @scale(ptr %hook, ptr %factor) {\n"
                              "  call void %hook()\n"
                              "  %k = load i64, ptr %factor\n"
                              "  %scaled = mul i64 %k, 10\n"
                              "  ret i64 %scaled\n"
                              "}\n"
                              "define i64 @subject(ptr %hook, ptr %factor) {\n"
                              "  %scaled = call i64 @scale(ptr %hook, ptr %factor)\n"
                              "  %result = add i64 %scaled, 1\n"
                              "  ret i64 %result\n"
                              "}\n";

static const AlacarteFlag *flag;
static uint64_t factor = 3;

static void lie(void) { factor = 4; }

static void redefine(void) {
  factor = 5;
  OK(alacarte_flag_raise(flag));
}

static void count_inlined(void *count, const AlacarteFrame *frame) {
  *(int *)count += frame->depth == 1 && frame->cause == ALACARTE_CAUSE_KIND_RETURN && !strcmp(frame->function, "scale");
}

static void count_any(void *count, const char *function, const char *reason) { ++*(int *)count; }

int main(void) {
  LLVMLinkInMCJIT();
  LLVMInitializeNativeTarget();
  LLVMInitializeNativeAsmPrinter();
  LLVMContextRef context = LLVMContextCreate();
  LLVMModuleRef module;
  char *message;
  LLVMMemoryBufferRef text = LLVMCreateMemoryBufferWithMemoryRangeCopy(PROGRAM, strlen(PROGRAM), "unit");
  assert(!LLVMParseIRInContext2(context, text, &module, &message));
  LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(LLVMGetNamedFunction(module, "scale"));
  LLVMValueRef load = LLVMGetNextInstruction(LLVMGetFirstInstruction(block));

  AlacarteUnit *unit;
  AlacarteOptimized *optimized;
  AlacarteAssumption is_three = {.kind = ALACARTE_ASSUMPTION_KIND_CONSTANT};
  is_three.value = LLVMConstInt(LLVMInt64TypeInContext(context), 3, 0);
  OK(alacarte_unit_new(module, &unit));
  OK(alacarte_unit_point(unit, LLVMGetNextInstruction(load), &is_three.point));
  OK(alacarte_unit_local(unit, load, &is_three.local));
  OK(alacarte_unit_assume(unit, &is_three));
  OK(alacarte_unit_arm(unit, flag = alacarte_flag_new()));
  assert(alacarte_unit_arm(unit, NULL) == ALACARTE_STATUS_MISUSE);
  assert(alacarte_unit_exclude(unit, LLVMGetNamedFunction(module, "scale")) == ALACARTE_STATUS_MISUSE);
  OK(alacarte_unit_optimize(unit, "O2", &optimized));

  int inlined = 0, others = 0;
  OK(alacarte_safepoints(optimized, count_inlined, &inlined));
  OK(alacarte_refusals(optimized, count_any, &others));
  OK(alacarte_resumptions(optimized, count_any, &others));
  assert(inlined == 1 && others == 0);
  alacarte_optimized_free(optimized, NULL);

  LLVMExecutionEngineRef jit;
  assert(!LLVMCreateJITCompilerForModule(&jit, module, 2, &message));
  uint64_t (*subject)(void (*)(void), uint64_t *) = (void *)LLVMGetFunctionAddress(jit, "subject");
  assert(subject(lie, &factor) == 31);
  assert(subject(redefine, &factor) == 51);
  puts("passed");
}
