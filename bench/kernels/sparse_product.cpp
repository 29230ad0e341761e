// Sparse matrix times vector, accumulating into y[i], with every array a std::vector grown by push_back.
#include <cstdio>
#include <vector>
struct Csr {
  std::vector<int> start{0}, col;
  std::vector<long> val;
  void add(int c, long v) { col.push_back(c), val.push_back(v); }
  void end_row() { start.push_back(col.size()); }
  __attribute__((noinline)) void apply(std::vector<long> &y, const std::vector<long> &x) const {
    for (size_t i = 0; i + 1 < start.size(); i++) {
#ifdef BY_HAND
      long s = y[i];
      for (int k = start[i]; k < start[i + 1]; k++)
        s += val[k] * x[col[k]];
      y[i] = s;
#else
      for (int k = start[i]; k < start[i + 1]; k++)
        y[i] += val[k] * x[col[k]];
#endif
    }
  }
};
int main(int argc, char **) {
  int n = 511 + argc;
  Csr m;
  std::vector<long> x, y;
  for (int i = 0; i < n; i++) {
    for (int k = 0; k < 32; k++)
      m.add((i * 7 + k * 13) % n, k - 9);
    m.end_row(), x.push_back(i % 5), y.push_back(0);
  }
  for (int r = 0; r < 200; r++)
    m.apply(y, x);
  unsigned h = 0;
  for (long v : y)
    h = h * 31 + v;
  std::printf("%u\n", h);
}
