// Instant code counts a loop, and its frame goes up while it runs.

#include <alacarte.h>
#include <assert.h>
#include <llvm-c/Core.h>
#include <llvm-c/ExecutionEngine.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/Target.h>
#include <stdio.h>
#include <string.h>

#define OK(call) assert((call) == ALACARTE_STATUS_OK || (puts(alacarte_last_error()), fflush(stdout), 0))

static const char PROGRAM[] = "@step = external global i64\n"
                              "define i64 @subject(i64 %n) {\n"
                              "entry:\n"
                              "  %step = load i64, ptr @step\n"
                              "  br label %loop\n"
                              "loop:\n"
                              "  %total = phi i64 [0, %entry], [%next, %loop]\n"
                              "  %next = add i64 %total, %step\n"
                              "  %more = icmp ult i64 %next, %n\n"
                              "  br i1 %more, label %loop, label %done\n"
                              "done:\n"
                              "  ret i64 %next\n"
                              "}\n"
                              "define i128 @rare(i128 %x) { ret i128 %x }\n";

static uint64_t step = 3, trips;
static LLVMModuleRef later;
static LLVMValueRef subject, header;
static AlacarteInstantBase *base;

static void *find(void *data, const char *name) { return strcmp(name, "step") ? NULL : &step; }

static void note(void *found, LLVMValueRef block) { *(LLVMValueRef *)found = block; }

static void *go_up_when_hot(void *data) {
  if (trips < 100)
    return NULL;
  AlacarteVersions *versions;
  AlacartePoint point;
  AlacarteExit *exit;
  LLVMExecutionEngineRef jit;
  LLVMValueRef entry;
  char *message;
  OK(alacarte_versions_new(subject, &versions));
  OK(alacarte_point(versions, header, &point));
  OK(alacarte_exit_from(versions, base, point, ALACARTE_SLOTS_KIND_SHARED, &exit));
  OK(alacarte_emit_entry(versions, exit, point.version, "full", later, "up", &entry));
  alacarte_exit_free(exit);
  alacarte_versions_free(versions);
  assert(!LLVMCreateJITCompilerForModule(&jit, later, 2, &message));
  return (void *)LLVMGetFunctionAddress(jit, "up");
}

int main(void) {
  LLVMLinkInMCJIT();
  LLVMInitializeNativeTarget();
  LLVMInitializeNativeAsmPrinter();
  LLVMContextRef context = LLVMContextCreate();
  LLVMModuleRef module;
  char *message;
  LLVMMemoryBufferRef text = LLVMCreateMemoryBufferWithMemoryRangeCopy(PROGRAM, strlen(PROGRAM), "instant");
  assert(!LLVMParseIRInContext2(context, text, &module, &message));
  later = LLVMModuleCreateWithNameInContext("later", context);
  subject = LLVMGetNamedFunction(module, "subject");

  OK(alacarte_loop_headers(subject, note, &header));
  AlacarteProbe probes[] = {{ALACARTE_PROBE_KIND_COUNT, header, NULL, &trips},
                            {ALACARTE_PROBE_KIND_EXIT_BY_LOOKUP, header, go_up_when_hot, NULL}};
  uintptr_t address;
  OK(alacarte_instant_new(subject, probes, 2, find, NULL, &base));
  OK(alacarte_instant_address(base, &address));
  assert(((uint64_t (*)(uint64_t))address)(3000) == 3000 && trips == 100);
  alacarte_instant_free(base);

  LLVMValueRef rare = LLVMGetNamedFunction(module, "rare");
  assert(alacarte_instant_new(rare, NULL, 0, find, NULL, &base) == ALACARTE_STATUS_UNSUPPORTED);
  assert(strstr(alacarte_last_error(), "i128"));
  probes[0].data = NULL;
  assert(alacarte_instant_new(subject, probes, 1, find, NULL, &base) == ALACARTE_STATUS_MISUSE);
  puts("passed");
}
