// Locals end however their frame does: by longjmp, from a signal handler, at the end of a scope, or with their thread.
// A local that lingered would be found under the buffer that outside code lends.
// RUN: clang -c %S/Inputs/library.c -o %t.o
// RUN: %S/Inputs/run %s %t %t.o

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define APART __attribute__((noinline))

void lend_stack(void (*)(char *, int));

static sigjmp_buf back;
static volatile sig_atomic_t ticks;
static _Thread_local char own[24];

APART static void fill(char *bytes, int size) {
  for (int i = 0; i < size; ++i)
    ((volatile char *)bytes)[i] = 1;
}

/// Unlike `fill`, it is given no object of the program's.
static void borrow(char *bytes, int size) {
  for (int i = 0; i < size; ++i)
    ((volatile char *)bytes)[i] = 2;
}

static void jump(int signal) { siglongjmp(back, 1); }
static void raise_signal(int signal) { raise(signal); }
static void end_thread(int unused) { pthread_exit(0); }
static void stay(int unused) {}

APART static void descend(int depth, void (*at_bottom)(int)) {
  char local[200];
  fill(local, sizeof local);
  depth ? descend(depth - 1, at_bottom) : at_bottom(SIGUSR1);
  fill(local, 1);
}

APART static void scoped(int size) {
  {
    char array[size];
    fill(array, size);
  }
  lend_stack(borrow);
}

static void tick(int signal) {
  descend(2, stay);
  ++ticks;
}

static void *work(void *unused) {
  lend_stack(borrow);
  fill(own, sizeof own);
  for (int i = 1; i < 2000; ++i) {
    char *block = realloc(malloc(i % 50 + 1), i % 300 + 1);
    fill(block, i % 300 + 1);
    free(block);
  }
  descend(5, end_thread);
  return 0;
}

int main(int argc, char **argv) {
  char survivor[8];
  if (!sigsetjmp(back, 1))
    descend(5, jump);
  lend_stack(borrow);

  stack_t other = {.ss_sp = malloc(1 << 17), .ss_size = 1 << 17};
  sigaltstack(&other, 0);
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = jump, .sa_flags = SA_ONSTACK}, 0);
  if (!sigsetjmp(back, 1))
    descend(5, raise_signal);
  lend_stack(borrow);
  scoped(argc * 999);

  // Handlers interrupt the library at any point.
  signal(SIGALRM, tick);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, 0);
  while (ticks < 20)
    descend(3, stay);
  signal(SIGALRM, SIG_IGN);

  // The second round gets the stacks of the first.
  int status = 0;
  for (int round = 0; round < 2 && !status; ++round) {
    pthread_t threads[3];
    for (int i = 0; i < 3; ++i)
      pthread_create(&threads[i], 0, work, 0);
    if (!fork()) {
      fill(malloc(8), 8);
      fill(survivor, sizeof survivor);
      exit(0);
    }
    wait(&status);
    for (int i = 0; i < 3; ++i)
      pthread_join(threads[i], 0);
  }
  fill(survivor, sizeof survivor);
  return status != 0;
}
