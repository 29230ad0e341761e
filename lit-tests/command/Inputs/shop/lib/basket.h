struct basket {
  int count;
  void (*on_close)(struct basket *);
};
struct basket *basket_open(void (*on_close)(struct basket *));
int basket_close(struct basket *basket);
