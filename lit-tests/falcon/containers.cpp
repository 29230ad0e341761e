// Erasing from a tree while walking it. The library finds the next node, which is never the one that is erased.
//
// RUN: clang++ -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -disable-output %t.bc -passes=pta-use-after-free,pta-double-free | FileCheck %s --implicit-check-not=warning:

#include <set>

void drain(std::set<int> &numbers, std::set<int>::iterator end) { numbers.erase(numbers.begin(), end); }

int stale(std::set<int> &numbers, std::set<int>::iterator it) {
  numbers.erase(it);
  // CHECK: containers.cpp:[[@LINE+1]]:{{.*}} warning: {{.*}} is read after it was freed
  return *it;
}

// CHECK: pta-use-after-free: 1 finding
// CHECK: pta-double-free: 0 findings
