// Calls what the example does not, and checks the answers. A failure aborts.

#include <alacarte.h>
#include <assert.h>
#include <llvm-c/Core.h>
#include <llvm-c/ExecutionEngine.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/Target.h>
#include <stdio.h>
#include <string.h>

#define OK(call) assert((call) == ALACARTE_STATUS_OK || (puts(alacarte_last_error()), fflush(stdout), 0))
#define FAILS(call, status, cause)                                                                 \
  assert((call) == ALACARTE_STATUS_##status && strstr(alacarte_last_error(), cause))

// @other is deliberately no equal of @subject, so that the result tells where a frame ended.
static const char PROGRAM[] = "define i64 @subject(i64 %a) {\n"
                              "  %kept = freeze i64 %a\n"
                              "  %twice = add i64 %kept, %kept\n"
                              "  %dead = add i64 %kept, 1\n"
                              "  %result = add i64 %twice, 1\n"
                              "  ret i64 %result\n"
                              "}\n"
                              "define i64 @other(i64 %x, i64 %y, i64 %z) {\n"
                              "  %sum = add i64 %x, %y\n"
                              "  %result = add i64 %sum, %z\n"
                              "  ret i64 %result\n"
                              "}\n"
                              "define i64 @square(i64 %a) {\n"
                              "  %result = mul i64 %a, %a\n"
                              "  ret i64 %result\n"
                              "}\n";

static void count_point(void *counts, AlacartePoint point, const AlacartePlan *plan, const char *reason) {
  assert(!plan != !reason && point.number < 5);
  ((int *)counts)[plan != NULL]++;
}

static void note_parameter(void *last, AlacarteLocal local) { *(AlacarteLocal *)last = local; }

static uint64_t run(LLVMExecutionEngineRef jit, const char *name, uint64_t argument) {
  return ((uint64_t (*)(uint64_t))LLVMGetFunctionAddress(jit, name))(argument);
}

int main(void) {
  LLVMInitializeNativeTarget();
  LLVMInitializeNativeAsmPrinter();
  LLVMContextRef context = LLVMContextCreate();
  LLVMModuleRef module;
  char *text;
  LLVMMemoryBufferRef buffer = LLVMCreateMemoryBufferWithMemoryRange(PROGRAM, strlen(PROGRAM), "", 1);
  assert(!LLVMParseIRInContext2(context, buffer, &module, &text));
  LLVMValueRef other = LLVMGetNamedFunction(module, "other"), function;

  AlacarteVersions *versions;
  AlacarteVersion base, opt, own, nobody = {0};
  FAILS(alacarte_versions_new(NULL, &versions), MISUSE, "null");
  OK(alacarte_versions_new(LLVMGetNamedFunction(module, "subject"), &versions));
  FAILS(alacarte_base(versions, NULL), MISUSE, "null");
  OK(alacarte_base(versions, &base));
  FAILS(alacarte_optimize(versions, base, "gvn", &opt), MISUSE, "gvn");
  FAILS(alacarte_optimize(versions, nobody, NULL, &opt), MISUSE, "not one of");
  OK(alacarte_optimize(versions, base, "adce", &opt));
  OK(alacarte_print(versions, opt, &text));
  assert(strstr(text, "%twice") && !strstr(text, "%dead"));
  alacarte_string_free(text);

  AlacartePoint point, landing, in_opt;
  AlacartePlan *plan;
  AlacarteLocal twice, x, y, z, parameter;
  OK(alacarte_find_point(versions, base, "result", &point));
  OK(alacarte_find_local(versions, base, "twice", &twice));
  OK(alacarte_adopt(versions, base, other, &own));
  OK(alacarte_point(versions, LLVMBasicBlockAsValue(LLVMGetEntryBasicBlock(other)), &landing));
  OK(alacarte_local(versions, LLVMGetParam(other, 0), &x));
  OK(alacarte_local(versions, LLVMGetParam(other, 1), &y));
  OK(alacarte_local(versions, LLVMGetParam(other, 2), &z));
  FAILS(alacarte_plan(versions, point, own, NULL, &plan), INFEASIBLE, "hand-written");
  LLVMValueRef square = LLVMGetNamedFunction(module, "square");
  LLVMValueRef thousand = LLVMConstInt(LLVMInt64TypeInContext(context), 1000, 0);
  AlacarteBinding bindings[] = {
      {ALACARTE_INPUT_KIND_LOCAL, x, .source = twice},
      {ALACARTE_INPUT_KIND_CONSTANT, y, .value = thousand},
      {ALACARTE_INPUT_KIND_CALL, z, .value = square, .arguments = &twice, .argument_count = 1},
      {ALACARTE_INPUT_KIND_EFFECT, .value = square, .arguments = &twice, .argument_count = 1}};
  OK(alacarte_map(versions, point, landing, bindings, 4));
  int counts[2] = {0};
  OK(alacarte_menu(versions, base, own, "live", count_point, counts));
  assert(counts[0] == 4 && counts[1] == 1);

  AlacartePlanInfo info;
  OK(alacarte_find_point(versions, opt, "result", &in_opt));
  FAILS(alacarte_plan(versions, in_opt, own, "best", &plan), MISUSE, "best");
  OK(alacarte_plan(versions, point, own, NULL, &plan));
  OK(alacarte_plan_info(plan, &info));
  assert(info.compensation_size == 2 && info.keep_count == 0 && info.landing.number == 0);
  OK(alacarte_plan_counterpart(plan, twice, &parameter));
  assert(!memcmp(&parameter, &x, sizeof x));
  OK(alacarte_describe(versions, plan, &text));
  assert(strstr(text, "@square(i64 %twice)"));
  alacarte_string_free(text);
  OK(alacarte_emit_continuation(versions, plan, module, "rest", note_parameter, &parameter, &function));
  assert(LLVMCountParams(function) == 1 && !memcmp(&parameter, &twice, sizeof twice));

  const AlacarteFlag *flag = alacarte_flag_new(), *invalid;
  AlacarteCondition raised = {ALACARTE_CONDITION_KIND_RAISED, .flag = flag, .weights = {1, 9}};
  AlacarteCondition nonzero = {ALACARTE_CONDITION_KIND_CALL, .function = square, .arguments = &twice,
                               .argument_count = 1};
  FAILS(alacarte_insert(versions, plan, (AlacarteCondition){.kind = 9}), MISUSE, "kind");
  OK(alacarte_insert(versions, plan, raised));
  OK(alacarte_emit(versions, base, module, "polling", &function));
  OK(alacarte_clear_points(versions, base));
  OK(alacarte_insert(versions, plan, nonzero));
  OK(alacarte_arm(versions, opt, base, &invalid));
  OK(alacarte_emit(versions, opt, module, "armed", &function));
  FAILS(alacarte_reopen(NULL), MISUSE, "null");
  alacarte_plan_free(plan);
  alacarte_versions_free(versions);
  alacarte_versions_free(NULL);

  LLVMExecutionEngineRef jit;
  assert(!LLVMCreateJITCompilerForModule(&jit, module, 0, &text));
  assert(run(jit, "rest", 6) == 1042);
  OK(alacarte_flag_raise(flag));
  assert(run(jit, "polling", 3) == 1042);
  OK(alacarte_flag_lower(flag));
  assert(run(jit, "polling", 3) == 7 && run(jit, "armed", 3) == 7);
  OK(alacarte_flag_raise(invalid));
  assert(run(jit, "armed", 3) == 1042 && run(jit, "armed", 0) == 1);
  puts("passed");
  return 0;
}
