// One malloc site yields a whole list, so overwriting the newest node's field must not kill the older nodes' value.
// RUN: %S/Inputs/check %s %t

#include <stdlib.h>
void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct node {
  struct node *next;
  int *volatile data;
};
static int usual, special, bystander;
static volatile int count = 3;
int main(void) {
  struct node *head = 0;
  for (int i = 0; i < count; i++) {
    struct node *n = malloc(sizeof *n);
    if (!n)
      abort();
    n->next = head;
    n->data = &usual;
    head = n;
  }
  head->data = &special;
  MAYALIAS(head->next->data, &usual);
  MAYALIAS(head->data, &special);
  NOALIAS(head->next->data, &bystander);
  while (head) {
    struct node *n = head->next;
    free(head);
    head = n;
  }
  return 0;
}
