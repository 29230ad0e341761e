// One address-taken local stands for several live frames, so the inner frame's store must not kill the outer frame's
// value.
// RUN: %S/Inputs/check %s %t

void MAYALIAS(const void *, const void *);
void NOALIAS(const void *, const void *);
struct scope {
  struct scope *parent;
  int *volatile binding;
};
static int outer_value, inner_value, bystander;
static volatile int nesting = 1;
__attribute__((noinline)) void enter(struct scope *parent, int levels) {
  struct scope here;
  here.parent = parent;
  if (levels > 0) {
    here.binding = &outer_value;
    enter(&here, levels - 1);
    MAYALIAS(here.binding, &outer_value);
  } else {
    here.binding = &inner_value;
    MAYALIAS(parent->binding, &outer_value);
    NOALIAS(parent->binding, &bystander);
  }
}
int main(void) {
  enter(0, nesting);
  return 0;
}
