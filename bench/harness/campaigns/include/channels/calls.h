// Indirect calls, and recursion.

OUTLINED void *first_of(void *first, void *second) { return never ? 0 : first; }

OUTLINED void *second_of(void *first, void *second) { return never ? 0 : second; }

static void *by_function_table(void *address) {
  static void *(*const pickers[])(void *, void *) = {first_of, second_of};
  return pickers[1 + never](0, address);
}

struct shape;

struct shape_operations {
  void (*set)(struct shape *, void *);
  void *(*get)(struct shape *);
};

struct shape {
  const struct shape_operations *operations;
};

struct holding_shape {
  void *held;
  struct shape base;
};

static struct holding_shape *holder_of(struct shape *shape) {
  return (struct holding_shape *)((char *)shape - __builtin_offsetof(struct holding_shape, base));
}

static void set_held(struct shape *shape, void *address) { holder_of(shape)->held = address; }

static void *get_held(struct shape *shape) { return holder_of(shape)->held; }

static void set_nothing(struct shape *shape, void *address) {}

static void *get_nothing(struct shape *shape) { return 0; }

static const struct shape_operations base_operations = {set_nothing, get_nothing};
static const struct shape_operations holding_operations = {set_held, get_held};

OUTLINED void construct_base(struct shape *shape) { shape->operations = &base_operations; }

OUTLINED void construct_holding(struct holding_shape *shape) {
  construct_base(&shape->base);
  shape->base.operations = &holding_operations;
}

OUTLINED void *set_and_get(struct shape *shape, void *address) {
  shape->operations->set(shape, address);
  return shape->operations->get(shape);
}

static void *by_overwritten_table(void *address) {
  struct holding_shape shape;
  construct_holding(&shape);
  return set_and_get(&shape.base, address);
}

// The first table is used before the second overwrites it.
OUTLINED void *use_while_constructing(struct holding_shape *shape, void *address) {
  shape->base.operations = &holding_operations;
  void *found = set_and_get(&shape->base, address);
  shape->base.operations = &base_operations;
  return found;
}

static void *by_early_table(void *address) {
  struct holding_shape *shape = malloc(sizeof *shape);
  void *found = use_while_constructing(shape, address);
  free(shape);
  return found;
}

struct closure {
  void (*run)(struct closure *, void **);
  void *captured;
};

static void give_captured(struct closure *closure, void **result) { *result = closure->captured; }

static void become_giver(struct closure *closure, void **result) { closure->run = give_captured; }

OUTLINED void run_closure(struct closure *closure, void **result) { closure->run(closure, result); }

static void *by_closure(void *address) {
  struct closure closure = {become_giver, address};
  void *result = 0;
  while (closure.run != give_captured)
    run_closure(&closure, &result);
  run_closure(&closure, &result);
  return result;
}

OUTLINED void *rotate_arguments(int turns, void *first, void *second, void *third) {
  void *found = turns ? rotate_arguments(turns - 1, second, third, first) : first;
  return never ? 0 : found;
}

static void *by_recursion(void *address) { return rotate_arguments(5 + never, 0, 0, address); }

// Each invocation overwrites its own `mine`, and the innermost reads that of its caller.
OUTLINED void *read_callers_local(int depth, void **callers, void *address) {
  void *mine = address;
  if (depth)
    return read_callers_local(depth - 1, &mine, address);
  mine = 0;
  return *(never ? &mine : callers);
}

static void *by_recursive_local(void *address) { return read_callers_local(2 + never, 0, address); }

struct walk {
  void (*step)(struct walk *, int);
  void *from, *to;
};

OUTLINED void descend(struct walk *walk, int depth) {
  walk->step(walk, depth);
  if (!depth)
    walk->to = walk->from;
}

static void step_down(struct walk *walk, int depth) {
  if (depth)
    descend(walk, depth - 1);
}

static void *by_indirect_recursion(void *address) {
  struct walk walk = {step_down, address};
  descend(&walk, 2 + never);
  return walk.to;
}
