#include "basket.h"

int price(void);

static void record(struct basket *basket) { basket->count = price(); }

int main(void) { return basket_close(basket_open(record)); }
