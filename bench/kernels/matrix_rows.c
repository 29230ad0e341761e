// Matrices as double** inside a struct, from a shared constructor. The product accumulates in memory.
#include <stdio.h>
#include <stdlib.h>
typedef struct {
  int rows, cols;
  double **a;
} Mat;
static void *xmalloc(size_t n) {
  void *p = malloc(n);
  if (!p)
    abort();
  return p;
}
Mat *mat_new(int r, int c) {
  Mat *m = xmalloc(sizeof *m);
  m->rows = r, m->cols = c, m->a = xmalloc(r * sizeof *m->a);
  for (int i = 0; i < r; i++)
    m->a[i] = xmalloc(c * sizeof(double));
  return m;
}
void mat_fill(Mat *m, int seed) {
  for (int i = 0; i < m->rows; i++)
    for (int j = 0; j < m->cols; j++)
      m->a[i][j] = (i * 7 + j * 3 + seed) % 11;
}
__attribute__((noinline)) void mat_mul(Mat *c, const Mat *a, const Mat *b) {
  for (int i = 0; i < a->rows; i++)
    for (int j = 0; j < b->cols; j++) {
#ifdef BY_HAND
      double s = c->a[i][j];
      for (int k = 0; k < a->cols; k++)
        s += a->a[i][k] * b->a[k][j];
      c->a[i][j] = s;
#else
      for (int k = 0; k < a->cols; k++)
        c->a[i][j] += a->a[i][k] * b->a[k][j];
#endif
    }
}
int main(int argc, char **argv) {
  int n = 95 + argc;
  Mat *a = mat_new(n, n), *b = mat_new(n, n), *c = mat_new(n, n);
  mat_fill(a, 1), mat_fill(b, 2), mat_fill(c, 3);
  for (int r = 0; r < 4; r++)
    mat_mul(c, a, b);
  double s = 0;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      s += c->a[i][j];
  printf("%.0f\n", s);
}
