// A thrown pointer, a thrown object holding one, and a store that only the exceptional exit leaves in place.
// RUN: %S/Inputs/check %s %t

#include <cstdlib>
extern "C" void MAYALIAS(const void *, const void *);
struct Failure {
  int code;
  int *culprit;
};
static int thrown, blamed, started, finished;
static int *volatile progress;
static volatile bool bad = true;
__attribute__((noinline)) void throw_pointer() {
  if (bad)
    throw &thrown;
}
__attribute__((noinline)) void throw_object() {
  progress = &started;
  if (bad)
    throw Failure{7, &blamed};
  progress = &finished;
}
int main() {
  try {
    throw_pointer();
    std::abort();
  } catch (int *p) {
    MAYALIAS(p, &thrown);
  }
  try {
    throw_object();
    std::abort();
  } catch (const Failure &f) {
    MAYALIAS(f.culprit, &blamed);
    MAYALIAS(progress, &started);
  }
  return 0;
}
