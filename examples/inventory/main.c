#include "stock.h"

#include <stdio.h>
#include <stdlib.h>

static int total;

static void print(const struct item *item) { printf("%d %s\n", item->count, item->name); }
static void count(const struct item *item) { total += item->count; }

int main(int argc, char **argv) {
  struct item *list = stock_add(NULL, "bolts", 150);
  list = stock_take(list, argc > 1 ? atoi(argv[1]) : 1);
  stock_visit(list, print);
  stock_visit(list, count);
  printf("%d in all\n", total);
  stock_free(list);
  return 0;
}
