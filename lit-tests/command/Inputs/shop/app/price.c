int price(void) { return 1; }
