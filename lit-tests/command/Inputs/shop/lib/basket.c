#include "basket.h"
#include <stdlib.h>

struct basket *basket_open(void (*on_close)(struct basket *)) {
  struct basket *basket = calloc(1, sizeof *basket);
  if (!basket)
    abort();
  basket->on_close = on_close;
  return basket;
}

int basket_close(struct basket *basket) {
  basket->on_close(basket);
  free(basket);
  return basket->count;
}
