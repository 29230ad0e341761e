// Pointers in memory: locals whose address is taken, fields and heap blocks.
// DEFINE: %{expect} = FileCheck %s --implicit-check-not='{{^[^ ]+}} warning:'
// RUN: clang -w -g -S -emit-llvm %s -o %t.ll
// RUN: %opt -disable-output -passes=pta-uninit %t.ll | %{expect}
// RUN: %opt -disable-output -passes=pta-uninit -pta-whole-program %t.ll | %{expect}
// RUN: clang -w -g -O2 -Xclang -disable-llvm-passes -S -emit-llvm %s -o - \
// RUN:   | %opt -disable-output -passes=pta-uninit | %{expect}

// What SUPA has no budget for is left to the walks.
// RUN: %opt -disable-output -passes=pta-uninit -pta-supa-budget=0 %t.ll | FileCheck %s --check-prefix=SPENT
// SPENT: pta-uninit: 8 findings, {{[0-9]+}} queries, 0 initialised,
// RUN: %opt -disable-output -passes='pta-uninit<versus-sfs>' %t.ll | FileCheck %s --check-prefix=SFS
// SFS: {{ }}[[PROVED:[1-9][0-9]*]] initialised by sfs, [[PROVED]] initialised by both
// RUN: %opt -disable-output -passes='pta-uninit<dismissed;function=list>' %t.ll | FileCheck %s --check-prefix=LISTED
// LISTED: memory.c:{{.*}} remark: dismissed:
// RUN: %exits 1 %opt -disable-output -passes='pta-uninit<at=memory.c:1>' %t.ll 2>&1 | FileCheck %s --check-prefix=LINE
// LINE: there is no load of a pointer at memory.c:1; the nearest lines with one are

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct pair {
  int *first, *second;
};

int x, *get(void), more(void);
void use(int *), fill(struct pair *);

static void maybe_set(int **out) {
  if (more())
    *out = &x;
}

static int callee_may_not_set(void) {
  int *p;
  maybe_set(&p);
  return *p;
  // CHECK: memory.c:[[@LINE-1]]:11: warning: 'p' may be read uninitialised [pta-uninit]
  // CHECK: memory.c:[[@LINE-4]]: note: 'p' is declared here
  // CHECK: memory.c:[[@LINE-4]]:3: note: 'maybe_set' may return without setting it
}

static void set_first(struct pair *pair) { pair->first = &x; }

static int read_first(struct pair *pair) {
  return *pair->first;
  // CHECK: memory.c:[[@LINE-1]]:17: warning: the pointer at offset 0 of 'unset' may be read uninitialised
  // CHECK: note: it is not set when 'read_first' is called
  // CHECK-NEXT: return sum + read_first(&unset);
}

static int helpers_with_two_callers(void) {
  struct pair set, unset;
  set_first(&set);
  int sum = read_first(&set);
  return sum + read_first(&unset);
}

static void field_of_unknown_value(void) {
  struct pair pair;
  if (more())
    pair.second = get();
  use(pair.second); // CHECK: memory.c:[[@LINE]]:12: warning: the pointer at offset 8 of 'pair'
}

static void read_before_it_escapes(void) {
  struct pair pair;
  use(pair.first); // CHECK: memory.c:[[@LINE]]:12: warning: the pointer at offset 0 of 'pair'
  fill(&pair);
  use(pair.second);
}

static int weak_update(void) {
  int *a, *b, **either = more() ? &a : &b;
  *either = &x;
  return **either + *a; // CHECK: memory.c:[[@LINE]]:22: warning: 'a'
}

static int copy(void) {
  struct pair from, to;
  from.first = &x;
  to = from;
  return *to.first + *to.second; // CHECK: memory.c:[[@LINE]]:26: warning: a copy of the pointer at offset 8 of 'from'
  // CHECK: memory.c:[[@LINE-2]]:8: note: it is copied here
}

static void *allocate(size_t size) {
  void *block = malloc(size);
  if (!block)
    abort();
  return block;
}

static int heap(void) {
  struct pair *pair = allocate(sizeof *pair);
  pair->first = &x;
  if (more())
    pair->second = &x;
  return *pair->first + *pair->second;
  // CHECK: memory.c:[[@LINE-1]]:32: warning: the pointer at offset 8 of a block from 'allocate'
  // CHECK: memory.c:[[@LINE-6]]:23: note: the block is allocated here
}

static struct pair *half_made(void) {
  struct pair *pair = malloc(sizeof *pair);
  pair->first = NULL;
  return pair;
}

static int forgetful_constructor(void) {
  struct pair *pair = half_made();
  return pair->first || pair->second;
  // CHECK: memory.c:[[@LINE-1]]:31: warning: the pointer at offset 8 of a block from 'half_made'
}

// None of the rest is at fault.

static void *allocate_zeros(size_t size) { return memset(allocate(size), 0, size); }

static int filled(FILE *file, size_t size) {
  struct pair *zeros = calloc(1, size), *wrapped = allocate_zeros(size), *set = malloc(size), local, read;
  char *end;
  memset(set, 0, size);
  memset(&local, 0, sizeof local);
  fread(&read, sizeof read, 1, file);
  strtol("1", &end, 10);
  return zeros->first || wrapped->first || set->first || local.first || read.second || end;
}

static int arrays(int n) {
  int *local[4], **block = malloc(n * sizeof *block);
  for (int i = 0; i < n; i++)
    local[i] = block[i] = &x;
  return *local[0] + *block[0];
}

struct node {
  struct node *next;
};

static int list(void) {
  struct node *head = NULL;
  while (more()) {
    struct node *node = malloc(sizeof *node);
    if (!node)
      break;
    node->next = head;
    head = node;
  }
  int length = 0;
  for (; head; head = head->next)
    length++;
  return length;
}

static int find(int **out) {
  if (!more())
    return 0;
  *out = &x;
  return 1;
}

static int status(void) {
  int *p;
  return find(&p) ? *p : 0;
}

static void set_second(struct pair *pair) { pair->second = &x; }
static int read_second(struct pair *pair) { return *pair->second; }

static int guarded_calls(int wanted) {
  struct pair pair;
  if (wanted)
    set_second(&pair);
  return wanted ? read_second(&pair) : 0;
}

static int defaulted(struct pair *given) {
  struct pair standard;
  if (!given) {
    standard.second = &x;
    given = &standard;
  }
  return *given->second;
}

int main(int count, char **words) {
  struct pair whole = {&x, &x};
  field_of_unknown_value();
  read_before_it_escapes();
  return callee_may_not_set() + helpers_with_two_callers() + weak_update() + copy() + heap() + forgetful_constructor() +
         filled(stdin, 16) + arrays(count) + list() + status() + guarded_calls(count) +
         defaulted(more() ? &whole : NULL);
}
// CHECK: pta-uninit: 8 findings,
