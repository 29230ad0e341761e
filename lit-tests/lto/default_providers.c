// A full-LTO link uses TeaDSA unasked, and Andersen alone when told to.
// RUN: rm -rf %t && mkdir %t && cd %t && clang -O2 -flto -c %s -o main.o
// RUN: clang -O2 -flto %lld_pta -Rpass=pta main.o -o both 2>&1 | FileCheck %s && ./both
// RUN: clang -O2 -flto %lld_pta -Rpass=pta -Wl,-mllvm,-pta-aa=andersen main.o -o one 2>&1 | not grep noalias
// CHECK: marked parameter 1 of 'apart' noalias
int x, y;

__attribute__((noinline)) int apart(int *p, int *q) {
  *p = 1;
  *q = 2;
  return *p;
}

int main(void) { return apart(&x, &y) + apart(&y, &x) != 2; }
