#include "twin.h"

struct node {
  struct node *next;
  int value;
};

static struct node *list(int length) {
  struct node *head = NULL;
  while (length--) {
    struct node *node = NEW(struct node);
    node->next = head;
    head = node;
  }
  return head;
}

TWIN(walk) {
  struct node *node = list(n);
  while (node) {
    struct node *next = node->next;
    free(node);
    node = BUGGY(node->next) FIXED(next); // use-after-free
  }
}

TWIN(each_round) {
  int *p = NEW(int);
  for (int i = 0; i < n; i++) {
    free(p); // double-free
    FIXED(p = NEW(int);)
  }
}

TWIN(last_round) {
  int *p = NEW(int);
  for (int i = 0; i < n; i++) {
    *p = i; // use-after-free
    if (i == n - BUGGY(2) FIXED(1))
      free(p);
  }
}

TWIN(late_round) {
  int *p = NEW(int);
  for (int i = 0; i < 10; i++)
    if (i == BUGGY(7) FIXED(17))
      free(p);
  show(*p); // use-after-free
}

TWIN(after_long_loop) {
  int *p = NEW(int);
  BUGGY(free(p);)
  for (int i = 0; i < 100; i++)
    for (int j = 100; j > 0; j /= 2)
      show(i + j);
  free(p); // double-free
}

TWIN(array) {
  int *slots[3];
  for (int i = 0; i < 3; i++)
    slots[i] = NEW(int);
  for (int i = 0; i < 3; i++)
    free(slots[BUGGY(0) FIXED(i)]); // double-free
}

TWIN(retry) {
  int *p = NEW(int);
  do {
    show(*p); // use-after-free
    if (n == 6) {
      free(p);
      FIXED(break;)
    }
  } while (n-- > 0);
}

static void drop(struct node *node) {
  if (!node)
    return;
  BUGGY(free(node);)
  drop(node->next); // use-after-free
  FIXED(free(node);)
}

TWIN(recursion) { drop(list(n)); }

static void count_down(int *p, int depth) {
  if (depth == 0)
    free(p);
  else
    count_down(p, depth - 1);
}

TWIN(freed_in_recursion) {
  int *p = NEW(int);
  FIXED(show(*p);)
  count_down(p, 1);
  BUGGY(show(*p);) // use-after-free
}
