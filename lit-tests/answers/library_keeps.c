// A pointer that the C library only keeps, and hands back or passes to a callback, must keep its targets.
// RUN: %S/Inputs/check %s %t
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
struct task {
  void (*run)(void);
  char words[16];
};
static void first(void) {}
static void second(void) {}
static void *work(void *task) {
  ((struct task *)task)->run(); // CALLS: first
  return NULL;
}
int main(void) {
  struct task a = {first, ""}, b = {second, "x y"};
  pthread_t thread;
  pthread_create(&thread, NULL, work, &a);
  pthread_join(thread, NULL);
  strtok(b.words, " ");
  b.run(); // CALLS: second
}
