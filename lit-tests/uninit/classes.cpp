// DEFINE: %{expect} = FileCheck %s --implicit-check-not='{{^[^ ]+}} warning:'
// RUN: clang++ -w -g -S -emit-llvm %s -o %t.ll
// RUN: %opt -disable-output -passes=pta-uninit -pta-whole-program %t.ll | %{expect}

#include <list>
#include <map>
#include <memory>

int x;

struct Holder {
  int *set, *forgotten;
  Holder() : set(&x) {}
  int sum() const { return *set + *forgotten; }
  // CHECK: classes.cpp:[[@LINE-1]]:36: warning: the pointer at offset 8 of a block from 'operator new(unsigned long)'
};

int main() {
  std::map<int, int *> map{{1, &x}};
  std::list<int *> list{&x};
  auto shared = std::make_shared<int *>(&x);
  int sum = **shared + (map.find(1) != map.end());
  for (int *element : list)
    sum += *element;
  return sum + (new Holder)->sum();
}
// CHECK: pta-uninit: 1 finding,
