// OpenMP, libatomic, libevent and libc++, which need not be installed: their calls are only analysed.
// RUN: clang -w -fopenmp -g -c -emit-llvm %s -o %t.bc
// RUN: %S/Inputs/precise %t.bc
// RUN: %opt -pta-whole-program -passes='pta-check<sfs>' -disable-output %t.bc

// Until the whole program is there, `event_set` may be one of its own functions.
// RUN: %opt -passes='pta-explain<unmodelled>' -disable-output %t.bc | FileCheck %s --implicit-check-not=__kmpc
// CHECK: event_set
#include <sys/auxv.h>

void MAYALIAS(const void *, const void *), NOALIAS(const void *, const void *);
static void *unknown;
#define COMES_BACK(got, given) (MAYALIAS(got, given), NOALIAS(got, unknown))

static void region(void) {
  static int a, b, c;
  int *first = &a, *second = &b, *result = &a;
  long sum = 0;
#pragma omp parallel for reduction(+ : sum)
  for (int i = 0; i < 8; ++i) {
    COMES_BACK(first, &a);
    NOALIAS(first, second);
    sum += i;
#pragma omp critical
    result = &c;
  }
  COMES_BACK(result, &c);
}

static void atomics(void) {
  static int a, b;
  static _Atomic struct Wide {
    int *first, *second, *spare[2];
  } cell;
  cell = (struct Wide){&a, &b};
  struct Wide seen = cell;
  COMES_BACK(seen.second, &b);
  NOALIAS(seen.second, &a);
}

struct event {
  void *words[16];
};
void event_set(struct event *, int, short, void (*)(int, short, void *), void *);
int event_add(struct event *, void *), event_loop(int);
static struct client {
  struct event timer;
  int *pointer;
} client, other;
static void on_timer(int descriptor, short what, void *context) {
  COMES_BACK(context, &client);
  NOALIAS(context, &other);
}
static void on_other(int descriptor, short what, void *context) { COMES_BACK(context, &other); }
static void events(void) {
  static int target;
  client.pointer = &target;
  event_set(&client.timer, -1, 0, on_timer, &client);
  event_set(&other.timer, -1, 0, on_other, &other);
  event_add(&client.timer, 0);
  event_loop(0);
  COMES_BACK(client.pointer, &target);
}

struct string {
  unsigned long capacity, size;
  char *data;
};
struct string *
append(struct string *, const char *,
       unsigned long) __asm__("_ZNSt3__112basic_stringIcNS_11char_traitsIcEENS_9allocatorIcEEE6appendEPKcm");
static void strings(void) {
  static int carried;
  struct string string = {0};
  int *bytes = &carried;
  append(&string, (char *)&bytes, sizeof bytes);
  COMES_BACK(*(int **)string.data, &carried);
}

int main(void) {
  unknown = *(void **)getauxval(AT_PHDR);
  region();
  atomics();
  events();
  strings();
}
