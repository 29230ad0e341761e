// Correct idioms that a naive search would report, and what is reported when they are broken.
//
// RUN: clang -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free | FileCheck %s --implicit-check-not=warning:

#include <stdlib.h>

struct node {
  struct node *next, **prev;
  int references;
};

void drain(struct node **list) {
  struct node *node;
  while ((node = *list)) {
    if (node->next)
      node->next->prev = node->prev;
    *node->prev = node->next;
    free(node);
  }
}

struct vector {
  int *items, count, room;
};

static void push(struct vector *vector, int item) {
  if (vector->count == vector->room && !(vector->items = realloc(vector->items, vector->room *= 2)))
    abort();
  vector->items[vector->count++] = item;
}

int grown(struct vector *vector) {
  push(vector, 1);
  push(vector, 2);
  return vector->items[0];
}

int stale(struct vector *vector) {
  int *first = vector->items;
  push(vector, 1);
  // CHECK: idioms.c:[[@LINE+1]]:{{.*}} warning: 'first' is read after it was freed
  int sum = first[0];
  return sum + first[1];
}

static void drop(struct node *node) {
  if (--node->references == 0)
    free(node);
}

// Others may hold references, so this one is undecided.
void *shared(struct node *node) {
  drop(node);
  return node->next;
}

void *sole(void) {
  struct node *node = calloc(1, sizeof *node);
  node->references = 1;
  drop(node);
  // CHECK: idioms.c:[[@LINE+1]]:{{.*}} warning: 'node' is read after it was freed
  return node->next;
}

// What a function writes on its way to `exit` is nothing to its callers, however much that is.
#define TEN(F, N) F(N##0) F(N##1) F(N##2) F(N##3) F(N##4) F(N##5) F(N##6) F(N##7) F(N##8) F(N##9)
#define COUNT(N) ++*counters[N];
int *counters[50];

static void die(void) { TEN(COUNT, 1) TEN(COUNT, 2) TEN(COUNT, 3) TEN(COUNT, 4) exit(1); }

static void require(int holds) {
  if (!holds)
    die();
}

static char *text(char *shared, int *is_owned) {
  *is_owned = !*shared;
  return *shared ? shared : calloc(1, 1);
}

char borrowed(char *shared, int holds) {
  int is_owned;
  char *it = text(shared, &is_owned);
  require(holds);
  if (is_owned)
    free(it);
  return *shared;
}

struct item {
  int is_allocated;
};

struct owner {
  int count;
  struct item own;
};

static void discard(struct item *item) {
  if (item->is_allocated)
    free(item);
}

int member(struct owner *owner) {
  discard(&owner->own);
  return owner->count;
}

static void free_with_header(char *payload) { free(payload - 16); }

char header(char *block) {
  free_with_header(block + 16);
  // CHECK: idioms.c:[[@LINE+1]]:{{.*}} warning: 'block' is read after it was freed
  return *block;
}

// CHECK: pta-use-after-free: 3 findings, {{[0-9]+}} candidates, 1 undecided
