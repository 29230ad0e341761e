// A file of format 1 keeps its meaning: what holds unknown pointers may be any code, and so may ask libc for what that
// keeps. In format 2 only `foreign` says so.
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// DEFINE: %{check} = %opt -pta-whole-program -passes='pta-check<andersen>' -disable-output %t.bc -pta-models
// RUN: %{check}=%S/Inputs/format_1.toml | FileCheck %s
// RUN: sed 's/format = 1/format = 2/' %S/Inputs/format_1.toml > %t.toml
// RUN: not %{check}=%t.toml | FileCheck %s --check-prefix=CLOSED
// RUN: sed -i 's/"return unknown"/&, "foreign"/' %t.toml
// RUN: %{check}=%t.toml | FileCheck %s
// CHECK: 4 passed, 0 unsound, 0 imprecise
// CLOSED: 3 passed, 1 unsound, 0 imprecise
#include <string.h>

void MAYALIAS(const void *, const void *), NOALIAS(const void *, const void *);
struct buffer {
  char *text;
};
char *buffer_find(struct buffer *, int), *next_token(void);
void each(void (*)(void *, void *), ...);

static char line[] = "a b", text[] = "text", first, second;

// Format 1 passes `arg1...` as one argument.
static void visit(void *one, void *none) { MAYALIAS(one, &second); }

int main(void) {
  struct buffer buffer = {text};
  MAYALIAS(buffer_find(&buffer, 'x'), text + 2);
  NOALIAS(buffer_find(&buffer, 'x'), line);
  strtok(line, " ");
  MAYALIAS(next_token(), line + 2);
  each(visit, &first, &second);
}
