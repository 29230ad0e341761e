// Ways for an address to hide that `cases/` does not have. The program runs, which proves the claims.
// RUN: %S/../cases/Inputs/check %s %t
#define _GNU_SOURCE
#include <regex.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void MAYALIAS(const void *, const void *);
#define APART __attribute__((noinline)) static

APART void through_assembly(void) {
  static int x;
  int *p;
  __asm__("" : "=r"(p) : "0"(&x));
  MAYALIAS(p, &x);
}

APART void through_pipe(void) {
  static int x;
  int ends[2], *sent = &x, *received;
  if (pipe(ends) || write(ends[1], &sent, sizeof sent) < 0 || read(ends[0], &received, sizeof received) < 0)
    abort();
  MAYALIAS(received, &x);
}

APART void through_line(void) {
  static int x;
  int *sent = &x, *received;
  char *line = NULL;
  size_t size = 0;
  FILE *file = tmpfile();
  fwrite(&sent, sizeof sent, 1, file);
  rewind(file);
  int end = 1;
  while (memchr(&sent, end, sizeof sent))
    end++;
  getdelim(&line, &size, end, file);
  memcpy(&received, line, sizeof received);
  MAYALIAS(received, &x);
}

APART void through_text(void) {
  static int x, y;
  char text[40];
  void *p;
  snprintf(text, sizeof text, "%p", (void *)&x);
  sscanf(text, "%p", &p);
  MAYALIAS(p, &x);
  snprintf(text, sizeof text, "%lu", (unsigned long)&y);
  MAYALIAS((void *)strtoul(text, NULL, 10), &y);
}

APART void through_branches(void) {
  static int x;
  static volatile uintptr_t copy;
  for (uintptr_t bit = 1; bit; bit <<= 1)
    if ((uintptr_t)&x & bit)
      copy |= bit;
  MAYALIAS((void *)copy, &x);
}

APART uintptr_t distance(void *a, void *b) { return (uintptr_t)a - (uintptr_t)b; }

APART void through_difference(void) {
  static int x, y;
  union {
    uintptr_t number;
    int *pointer;
  } pun = {(uintptr_t)&y + distance(&x, &y)};
  MAYALIAS(pun.pointer, &x);
}

APART double as_double(void *p) {
  double d;
  memcpy(&d, &p, sizeof p);
  return d;
}

APART void through_float(void) {
  static int x;
  double d = as_double(&x);
  int *p;
  memcpy(&p, &d, sizeof p);
  MAYALIAS(p, &x);
}

APART void through_library_pointer(int choice) {
  static char text[] = "a=b";
  char *(*volatile find)(const char *, int) = choice ? strchr : strrchr;
  MAYALIAS(find(text, '='), text + 1);
  int (*volatile print)(char *, size_t, const char *, ...) = snprintf;
  static int x;
  char digits[40];
  void *p;
  print(digits, sizeof digits, "%p", (void *)&x);
  sscanf(digits, "%p", &p);
  MAYALIAS(p, &x);
}

APART void beside_a_pattern(void) {
  static int x;
  struct {
    regex_t pattern;
    int *after;
  } holder = {.after = &x};
  regcomp(&holder.pattern, "a", 0);
  MAYALIAS(holder.after, &x);
  regfree(&holder.pattern);
}

int main(int argc, char **argv) {
  through_assembly();
  through_pipe();
  through_line();
  through_text();
  through_branches();
  through_difference();
  through_float();
  through_library_pointer(argc);
  beside_a_pattern();
}
