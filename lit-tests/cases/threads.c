// Under a mutex and condition variable a worker undoes main's strong update; its result comes back through
// pthread_join.
// RUN: %S/Inputs/check %s %t

#include <pthread.h>
#include <stdlib.h>
void MAYALIAS(const void *, const void *);
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int turn, mine, yours, result, decoy;
static int *shared;
static void *worker(void *arg) {
  pthread_mutex_lock(&lock);
  while (turn != 1)
    pthread_cond_wait(&changed, &lock);
  MAYALIAS(shared, &mine);
  shared = arg;
  turn = 2;
  pthread_cond_broadcast(&changed);
  pthread_mutex_unlock(&lock);
  return &result;
}
int main(void) {
  pthread_t t;
  if (pthread_create(&t, 0, worker, &yours))
    abort();
  pthread_mutex_lock(&lock);
  shared = &mine;
  turn = 1;
  pthread_cond_broadcast(&changed);
  while (turn != 2)
    pthread_cond_wait(&changed, &lock);
  MAYALIAS(shared, &yours);
  pthread_mutex_unlock(&lock);
  void *returned = &decoy;
  pthread_join(t, &returned);
  MAYALIAS(returned, &result);
  return 0;
}
