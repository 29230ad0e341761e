#include "basket.h"

int price(void);

static void pay(struct basket *basket) { basket->count = price(); }

int main(void) { return basket_close(basket_open(pay)); }
