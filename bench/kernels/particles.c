// Structure of arrays with an edge list: scattered float stores may clobber positions and the float parameters.
#include <stdio.h>
#include <stdlib.h>
typedef struct {
  int n, deg, *nb;
  float k, *x, *y, *fx, *fy;
} World;
static float *floats(int n, int seed) {
  float *p = malloc(n * sizeof *p);
  if (!p)
    exit(1);
  for (int i = 0; i < n; i++)
    p[i] = (i * seed) % 17;
  return p;
}
void world_init(World *w, int n) {
  w->n = n, w->deg = 15 + n % 3, w->k = 0.125f, w->nb = malloc(n * w->deg * sizeof(int));
  w->x = floats(n, 1), w->y = floats(n, 2), w->fx = floats(n, 0), w->fy = floats(n, 0);
  for (int i = 0; i < n * w->deg; i++)
    w->nb[i] = i * 37 % n;
}
__attribute__((noinline)) void forces(World *w) {
  for (int i = 0; i < w->n; i++) {
#ifdef BY_HAND
    float fx = w->fx[i], fy = w->fy[i], x = w->x[i], y = w->y[i], k = w->k;
    for (int e = 0; e < w->deg; e++) {
      int j = w->nb[i * w->deg + e];
      fx += k * (w->x[j] - x), fy += k * (w->y[j] - y);
    }
    w->fx[i] = fx, w->fy[i] = fy;
#else
    for (int e = 0; e < w->deg; e++) {
      int j = w->nb[i * w->deg + e];
      w->fx[i] += w->k * (w->x[j] - w->x[i]), w->fy[i] += w->k * (w->y[j] - w->y[i]);
    }
#endif
  }
}
int main(int argc, char **argv) {
  World w;
  world_init(&w, 1023 + argc);
  for (int r = 0; r < 50; r++)
    forces(&w);
  double s = 0;
  for (int i = 0; i < w.n; i++)
    s += w.fx[i] * (i % 7) + w.fy[i];
  printf("%.0f\n", s);
}
