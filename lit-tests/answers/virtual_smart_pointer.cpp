// Objects held by two separate smart pointers must each dispatch to their own override only.
// RUN: %S/Inputs/check %s %t
#include <cstdio>
#include <memory>

struct Sink {
  virtual ~Sink() {}
  virtual int put(int) = 0;
};
struct Doubler : Sink {
  int put(int v) override { return 2 * v; }
};
struct Negator : Sink {
  int put(int v) override { return -v; }
};

int main() {
  std::unique_ptr<Sink> a = std::make_unique<Doubler>();
  std::unique_ptr<Sink> b = std::make_unique<Negator>();
  int x = a->put(1); // CALLS: Doubler::put
  int y = b->put(2); // CALLS: Negator::put
  return x + y;
}
