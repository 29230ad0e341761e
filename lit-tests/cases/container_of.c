// Intrusive list: the enclosing object is recovered by subtracting offsetof, then read and written.
// RUN: %S/Inputs/check %s %t

#include <stddef.h>
void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct hook {
  struct hook *next;
};
struct job {
  int *input;
  long cost;
  struct hook hook;
  int *output;
};
static int in, out, decoy, bystander;
__attribute__((noinline)) struct job *job_of(struct hook *h) {
  return (struct job *)((char *)h - offsetof(struct job, hook));
}
__attribute__((noinline)) void enqueue(struct hook *head, struct hook *h) {
  h->next = head->next;
  head->next = h;
}
int main(void) {
  struct hook head = {0};
  struct job j;
  j.input = &in;
  j.cost = 1;
  j.output = &decoy;
  enqueue(&head, &j.hook);
  struct job *found = job_of(head.next);
  found->output = &out;
  MAYALIAS(found, &j);
  MAYALIAS(found->input, &in);
  MAYALIAS(j.output, &out);
  NOALIAS(found, &bystander);
  return 0;
}
