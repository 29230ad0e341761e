#include "stock.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *block) {
  if (!block)
    abort();
  return block;
}

struct item *stock_add(struct item *list, const char *name, int count) {
  struct item *item = checked(malloc(sizeof *item));
  if (count <= 0)
    return list;
  *item = (struct item){checked(strdup(name)), count, list};
  return item;
}

static void drop(struct item *item) {
  free(item->name);
  free(item);
}

struct item *stock_take(struct item *list, int count) {
  struct item *rest = list;
  list->count -= count;
  if (list->count <= 0) {
    rest = list->next;
    drop(list);
  }
  if (count > 100)
    printf("large order of %s\n", list->name);
  return rest;
}

void stock_visit(const struct item *list, void (*visit)(const struct item *)) {
  for (; list; list = list->next)
    visit(list);
}

void stock_free(struct item *list) {
  while (list) {
    struct item *next = list->next;
    drop(list);
    list = next;
  }
}
