// A call through a pointer to a member function must reach only the members that were stored in it.
// RUN: %S/Inputs/check %s %t
#include <cstdio>

struct Turnstile {
  void (Turnstile::*state)(int) = &Turnstile::locked;
  int passed = 0;
  virtual ~Turnstile() {}
  virtual void describe() { std::printf("%d\n", passed); }
  void locked(int coin) {
    if (coin)
      state = &Turnstile::open;
  }
  void open(int) {
    ++passed;
    state = &Turnstile::locked;
  }
  void feed(int coin) {
    (this->*state)(coin); // CALLS: Turnstile::locked Turnstile::open
  }
};

int main() {
  Turnstile t;
  t.feed(1);
  t.feed(0);
  return t.passed != 1;
}
