// Stands in for a debugger in a program built with --deopt, and fires each safepoint once.
//
// It puts a breakpoint on each test of a flag. When one is hit, the test is made to succeed. A frame
// that has left misses the safepoints after it, so the file $FIRED keeps a byte for each from run to
// run: '.' at first and 'x' once it has fired. With $FIRED unset, all flags are raised instead.
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>

extern const int32_t directory_start[] __asm__("__start_alacarte_deopt");
extern const int32_t directory_end[] __asm__("__stop_alacarte_deopt");

enum { MOST = 1 << 18, LENGTH = 7, COMPARE = 0x80, TRAP = 0xCC, ZERO_FLAG = 0x40 };
static unsigned char *tests[MOST];
static char *fired;
static long count;

// The program may have functions of its own under the library's names.
static long ask(long number, long a, long b, long c, long d, long e) {
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = 0;
  __asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
  return number;
}

static void on_trap(int signal, siginfo_t *information, void *context) {
  greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
  unsigned char *test = (unsigned char *)registers[REG_RIP] - 1;
  for (long index = 0; index < count; index++)
    if (tests[index] == test) {
      fired[index] = 'x';
      *test = COMPARE;
      registers[REG_RIP] += LENGTH - 1;
      registers[REG_EFL] &= ~ZERO_FLAG;
      return;
    }
  __builtin_trap();
}

static const char *path_in(char **environment) {
  for (; *environment; environment++) {
    const char *name = "FIRED=", *own = *environment;
    while (*name && *name == *own)
      name++, own++;
    if (!*name)
      return own;
  }
  return 0;
}

static void start(int argc, char **argv, char **environment) {
  const char *path = path_in(environment);
  for (const int32_t *record = directory_start; record < directory_end; record += *record >> 8) {
    unsigned char *code = (unsigned char *)&record[1] + record[1], *flag = (unsigned char *)&record[3] + record[3];
    *flag = !path;
    ask(SYS_mprotect, (long)code & -4096, record[2] + ((long)code & 4095), PROT_READ | PROT_WRITE | PROT_EXEC, 0, 0);
    // cmpb $0, flag(%rip)
    for (unsigned char *at = code; at + LENGTH <= code + record[2] && count < MOST; at++)
      if (at[0] == COMPARE && at[1] == 0x3D && at + LENGTH + *(int32_t *)(at + 2) == flag && !at[6])
        tests[count++] = at;
  }
  if (!path || !count)
    return;
  long file = ask(SYS_open, (long)path, 0102, 0600, 0, 0);
  ask(SYS_ftruncate, file, count, 0, 0, 0);
  fired = (char *)ask(SYS_mmap, 0, count, PROT_READ | PROT_WRITE, MAP_SHARED, file);
  ask(SYS_close, file, 0, 0, 0, 0);
  for (long index = 0; index < count; index++)
    if (fired[index] != 'x')
      fired[index] = '.', *tests[index] = TRAP;
  static struct sigaction action = {.sa_sigaction = on_trap, .sa_flags = SA_SIGINFO};
  sigaction(SIGTRAP, &action, 0);
}

__attribute__((used, section(".preinit_array"))) static void (*const starter)(int, char **, char **) = start;
