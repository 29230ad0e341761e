// Pointers travel through std::function, std::map (linked inside the shared library), shared_ptr and a short string's
// own buffer.
// RUN: %S/Inputs/check %s %t

#include <functional>
#include <map>
#include <memory>
#include <string>
extern "C" void MAYALIAS(const void *, const void *);
static int captured, low, high, owned;
struct Holder {
  int *ref;
};
__attribute__((noinline)) int *call(std::function<int *()> f) { return f(); }
__attribute__((noinline)) int *second_of(const std::map<int, int *> &m) { return std::next(m.begin())->second; }
__attribute__((noinline)) void set(std::shared_ptr<Holder> h) { h->ref = &owned; }
__attribute__((noinline)) const char *chars(const std::string &s) { return s.c_str(); }
int main() {
  int *p = &captured;
  MAYALIAS(call([p] { return p; }), &captured);
  std::map<int, int *> m;
  m[2] = &high;
  m[1] = &low;
  MAYALIAS(second_of(m), &high);
  auto h = std::make_shared<Holder>();
  set(h);
  MAYALIAS(h->ref, &owned);
  std::string s = "hi";
  MAYALIAS(chars(s), &s[0]);
  return 0;
}
