// The facts reach the loop vectoriser, which then needs no run-time overlap check, in every standard pipeline.
// RUN: clang -O2 -fno-discard-value-names -S -emit-llvm %s -o - | FileCheck %s --check-prefix=PLAIN
// RUN: %clang_pta -O2 -fno-discard-value-names -S -emit-llvm %s -o - | FileCheck %s
// RUN: clang -O2 -fno-discard-value-names -fno-vectorize -flto -c %s -o %t.bc
// RUN: opt -passes='lto<O2>' -S %t.bc | FileCheck %s --check-prefix=PLAIN
// RUN: %opt -passes='lto<O2>' -S %t.bc | FileCheck %s
// RUN: clang -O2 -fno-discard-value-names -flto=thin -c %s -o %t.thin.bc
// RUN: %opt -passes='thinlto<O2>' -S %t.thin.bc | FileCheck %s
#include <stdlib.h>

static struct {
  float *in, *out;
} *buffers;

void init(int n) {
  buffers = calloc(n, sizeof *buffers);
  buffers->in = calloc(n, sizeof(float));
  buffers->out = calloc(n, sizeof(float));
}

// PLAIN-LABEL: @scale(
// PLAIN: {{diff.check|vector.memcheck}}
// PLAIN-LABEL: @overlapping(
// CHECK-LABEL: @scale(
// CHECK-NOT: {{diff.check|vector.memcheck}}
// CHECK: x float>
// CHECK-NOT: {{diff.check|vector.memcheck}}
float scale(int n) {
  float *in = buffers->in, *out = buffers->out;
  for (int i = 0; i < n; i++)
    out[i] = 3 * in[i];
  return out[0];
}

// CHECK-LABEL: @overlapping(
// CHECK: {{diff.check|vector.memcheck}}
void overlapping(int n, int shift) {
  float *in = buffers->in, *out = buffers->in + shift;
  for (int i = 0; i < n; i++)
    out[i] = 3 * in[i];
}
