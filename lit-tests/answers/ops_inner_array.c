// A loop over an array of hooks inside a struct must not reach the callbacks in the struct's other fields.
// RUN: %S/Inputs/check %s %t
#include <stdio.h>

struct job {
  void (*report)(const char *);
  union {
    struct {
      int (*parse)(int), (*check)(int), (*emit)(int);
    } by_name;
    int (*in_order[3])(int);
  } steps;
  void (*dispose)(struct job *);
};
static int parse(int v) { return v + 1; }
static int check(int v) { return v * 2; }
static int emit(int v) { return v - 2; }
static void report(const char *s) { puts(s); }
static void dispose(struct job *j) { j->report = NULL; }

int main(void) {
  struct job j;
  j.report = report;
  j.steps.by_name.parse = parse;
  j.steps.by_name.check = check;
  j.steps.by_name.emit = emit;
  j.dispose = dispose;
  int v = 0;
  for (int i = 0; i < 3; i++)
    v = j.steps.in_order[i](v); // CALLS: parse check emit
  j.report("done");             // CALLS: report
  j.dispose(&j);                // CALLS: dispose
  return v;
}
