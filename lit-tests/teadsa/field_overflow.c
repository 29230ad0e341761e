// RUN: clang -g -c -emit-llvm -w %s -o %t.bc
// RUN: %opt -passes='pta-field-overflow' -disable-output %t.bc | FileCheck %s --implicit-check-not=warning:
// RUN: %opt -pta-clone-limit=0 -passes='pta-field-overflow<andersen>' -disable-output %t.bc | grep ': 4 findings, 7 checks,'
// RUN: %opt -pta-clone-limit=0 -passes='pta-field-overflow<andersen;all>' -disable-output %t.bc | FileCheck %s --check-prefix=ANDERSEN
// RUN: %opt -passes='pta-field-overflow<format=sarif>' -disable-output %t.bc | FileCheck %s --check-prefix=SARIF
// SARIF: "ruleId": "pta-field-overflow"
// SARIF: "relatedLocations"
// SARIF: "checks": 5
// RUN: not %opt -passes='pta-field-overflow<teadsa;werror>' -disable-output %t.bc 2>&1 | FileCheck %s --check-prefix=WERROR
// WERROR: pta-field-overflow has 4 findings, and 'werror' is set
// RUN: clang -c -emit-llvm -w %s -o %t.bc
// RUN: %opt -passes='pta-field-overflow' -disable-output %t.bc | FileCheck %s --check-prefix=PLAIN
// PLAIN: in 'body_of': warning: read may run past the end of
// PLAIN-NEXT: load i64
// PLAIN: note: compile with -g to see findings by source line

#include <stdlib.h>
#include <string.h>

struct header {
  long tag;
};

struct message {
  long tag, body;
};

// CHECK: field_overflow.c:[[@LINE+2]]:{{[0-9]+}}: warning: read may run past the end of 'mixed::bare' [pta-field-overflow]
// CHECK: field_overflow.c:[[@LINE+4]]: note: 'mixed::bare' has 8 bytes, and the read needs 16
static long body_of(void *any) { return ((struct message *)any)->body; }

long mixed(void) {
  struct header bare = {0};
  struct message whole = {1, 2};
  return body_of(&bare) + body_of(&whole);
}

void allocates_too_little(void) {
  struct message *message = malloc(sizeof message);
  // CHECK: field_overflow.c:[[@LINE+2]]:{{.*}} warning: write may run past the end of 'malloc@
  // CHECK: field_overflow.c:[[@LINE-2]]:{{.*}} note: {{.*}} has 8 bytes, and the write needs 16
  message->body = 0;
  message->tag = 0;
}

void copies_too_much(struct message *from) {
  struct header to;
  // CHECK: field_overflow.c:[[@LINE+1]]:{{.*}} warning: write may run past the end of 'copies_too_much::to'
  memcpy(&to, from, sizeof *from);
}

// The object is large enough, but the pointer is not at its start.
long starts_late(void) {
  struct message whole = {1, 2};
  // CHECK: field_overflow.c:[[@LINE+2]]:{{.*}} warning: read may run past the end
  // CHECK: has 16 bytes, and the read needs 24
  return ((struct message *)&whole.body)->body;
}

// Variable sizes, variable offsets and the bounds of library calls are not judged.
long unjudged(int n) {
  struct message *sized = malloc(n), few[2];
  char word[] = "a";
  sized->body = 0;
  return few[n].body + strncmp(word, "abc", 10);
}

// Without contexts, the header seems to come back from the second call too.
static void *kept(void **cell) { return *cell; }

long needs_contexts(void) {
  struct header bare = {0};
  struct message whole = {1, 2};
  void *first = &bare, *second = &whole;
  // ANDERSEN: field_overflow.c:[[@LINE+1]]:{{.*}} warning: read may run past the end of 'needs_contexts::bare'
  return ((struct header *)kept(&first))->tag + ((struct message *)kept(&second))->body;
}

// CHECK: pta-field-overflow: 4 findings, 5 checks, {{[0-9]+}} aliases
// ANDERSEN: pta-field-overflow: 5 findings, 7 checks,
