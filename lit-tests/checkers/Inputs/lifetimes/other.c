#include "other.h"

int *other_global;

int *other_make(void) {
  int *value = calloc(1, sizeof *value);
  if (!value)
    abort();
  return value;
}

int *other_find(int *values, int count, int wanted) {
  for (int i = 0; i < count; i++)
    if (values[i] == wanted)
      return &values[i];
  return NULL;
}

int *other_same(int *value) { return value; }

int other_read(const int *value) { return *value; }

void other_release(void *block) { free(block); }

void other_keep(int *value) { other_global = value; }

int other_read_kept(void) { return *other_global; }
