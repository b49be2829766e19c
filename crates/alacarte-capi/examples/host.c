// A host in C with its own JIT. A hot loop goes up through an open OSR point, into code that is
// built on the spot for the divisor then in use, and a guard takes a later call down again.
//
//     cc host.c $(pkg-config --cflags --libs alacarte) -o host && ./host

#include <alacarte.h>
#include <llvm-c/Core.h>
#include <llvm-c/ExecutionEngine.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/Target.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char PROGRAM[] = "define i64 @sum(i64 %n, i64 %divisor) {\n"
                              "entry:\n"
                              "  br label %loop\n"
                              "loop:\n"
                              "  %i = phi i64 [0, %entry], [%next, %loop]\n"
                              "  %total = phi i64 [0, %entry], [%sum, %loop]\n"
                              "  %part = udiv i64 %i, %divisor\n"
                              "  %sum = add i64 %total, %part\n"
                              "  %next = add i64 %i, 1\n"
                              "  %more = icmp ult i64 %next, %n\n"
                              "  br i1 %more, label %loop, label %done\n"
                              "done:\n"
                              "  ret i64 %sum\n"
                              "}\n";

typedef struct {
  LLVMContextRef context;
  LLVMExecutionEngineRef jit;
  AlacarteVersions *versions;
  uint64_t divisor;
} Host;

static void fail(const char *message) {
  fprintf(stderr, "host: %s\n", message);
  exit(1);
}

static void check(AlacarteStatus status) {
  if (status != ALACARTE_STATUS_OK)
    fail(alacarte_last_error());
}

static size_t build_target(void *data, const AlacarteOpenPoint *open) {
  Host *host = data;
  printf("the loop is hot: specializing for the divisor %lu\n", (unsigned long)host->divisor);
  AlacarteAssumption assumption = {
      .kind = ALACARTE_ASSUMPTION_KIND_CONSTANT,
      .value = LLVMConstInt(LLVMInt64TypeInContext(host->context), host->divisor, 0)};
  check(alacarte_open_point(open, &assumption.point));
  AlacarteVersion base = assumption.point.version, opt, special;
  check(alacarte_find_local(host->versions, base, "divisor", &assumption.local));
  // A failed guard goes to opt. Base would soon send the frame up to the guard again.
  check(alacarte_optimize(host->versions, base, NULL, &opt));
  check(alacarte_specialize(host->versions, &assumption, 1, opt, &special));

  AlacartePlan *plan;
  LLVMValueRef target;
  LLVMModuleRef module = LLVMModuleCreateWithNameInContext("hot", host->context);
  check(alacarte_plan(host->versions, assumption.point, special, NULL, &plan));
  check(alacarte_emit_target(host->versions, open, plan, module, "sum.hot", &target));
  alacarte_plan_free(plan);
  check(alacarte_finish(module));
  LLVMAddModule(host->jit, module);
  return LLVMGetFunctionAddress(host->jit, "sum.hot");
}

int main(void) {
  LLVMInitializeNativeTarget();
  LLVMInitializeNativeAsmPrinter();
  Host host = {.context = LLVMContextCreate()};
  LLVMModuleRef module;
  char *message;
  LLVMMemoryBufferRef text = LLVMCreateMemoryBufferWithMemoryRange(PROGRAM, strlen(PROGRAM), "sum", 1);
  if (LLVMParseIRInContext2(host.context, text, &module, &message))
    fail(message);
  LLVMDisposeMemoryBuffer(text);

  LLVMValueRef function = LLVMGetNamedFunction(module, "sum");
  LLVMBasicBlockRef loop = LLVMGetNextBasicBlock(LLVMGetEntryBasicBlock(function));
  AlacartePoint point;
  const AlacarteOpenPoint *open;
  AlacarteCondition hot = {.kind = ALACARTE_CONDITION_KIND_EVERY, .count = 1000};
  check(alacarte_versions_new(function, &host.versions));
  check(alacarte_point(host.versions, LLVMBasicBlockAsValue(loop), &point));
  check(alacarte_insert_open(host.versions, point, hot, NULL, 0, build_target, &host, &open));
  check(alacarte_emit(host.versions, point.version, module, "sum", &function));

  if (LLVMCreateJITCompilerForModule(&host.jit, module, 2, &message))
    fail(message);
  uint64_t (*sum)(uint64_t, uint64_t) =
      (uint64_t (*)(uint64_t, uint64_t))LLVMGetFunctionAddress(host.jit, "sum");
  for (host.divisor = 8; host.divisor <= 10; host.divisor += 2)
    printf("sum(100000, %lu) = %lu\n", (unsigned long)host.divisor,
           (unsigned long)sum(100000, host.divisor));

  alacarte_versions_free(host.versions);
  LLVMDisposeExecutionEngine(host.jit);
  LLVMContextDispose(host.context);
  return 0;
}
