// Handlers kept in two separate standard containers must not be mixed up.
// RUN: %S/Inputs/check %s %t
#include <vector>

static int opened(int v) { return v + 1; }
static int logged(int v) { return v + 2; }
static int closed(int v) { return v - 3; }

int main() {
  std::vector<int (*)(int)> on_open, on_close;
  on_open.push_back(opened);
  on_open.push_back(logged);
  on_close.push_back(closed);
  int v = 0;
  for (auto f : on_open)
    v = f(v); // CALLS: opened logged
  for (auto f : on_close)
    v = f(v); // CALLS: closed
  return v;
}
