int price(void) { return 0; }
