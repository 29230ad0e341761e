// A list of items in stock. It has two bugs, for `pta check` to find.
struct item {
  char *name;
  int count;
  struct item *next;
};

struct item *stock_add(struct item *list, const char *name, int count);
// Takes `count` of the first item, and returns what is left of the list.
struct item *stock_take(struct item *list, int count);
void stock_visit(const struct item *list, void (*visit)(const struct item *));
void stock_free(struct item *list);
