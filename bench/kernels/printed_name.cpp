// As vector_members.cpp, but the object has a name that may be printed, and a short name lies inside the object.
#include <cstdint>
#include <cstdio>
#include <iostream>
#include <vector>
class Mixer {
  std::vector<uint8_t> a, b, out;
  uint8_t key = 0;

public:
  std::string name = "mixer";

public:
  explicit Mixer(int n) : a(n), b(n), out(n) {
    for (int i = 0; i < n; i++)
      a[i] = i * 7, b[i] = i * 13 >> 3;
  }
  void set_key(uint8_t k) { key = k; }
  uint8_t at(size_t i) const { return out[i]; }
  __attribute__((noinline)) void mix() {
#ifdef BY_HAND
    uint8_t *o = out.data(), k = key;
    const uint8_t *p = a.data(), *q = b.data();
    for (size_t i = 0, n = out.size(); i < n; i++)
      o[i] = (p[i] + q[i]) ^ k;
#else
    for (size_t i = 0; i < out.size(); i++)
      out[i] = (a[i] + b[i]) ^ key;
#endif
  }
};
int main(int argc, char **) {
  Mixer m(8191 + argc);
  unsigned h = 0;
  for (int r = 0; r < 100; r++)
    m.set_key(r), m.mix(), h = h * 31 + m.at(r * 11);
  if (argc > 3)
    std::cout << m.name;
  std::printf("%u\n", h);
}
