// The helpers of std::map and std::list follow links, and the nodes still do not escape.
// RUN: %S/../cases/Inputs/check %s %t
// RUN: clang++ -DWHOLE -c -emit-llvm %s -o - | %opt -pta-whole-program -passes='pta-check<andersen>' -disable-output
#include <list>
#include <map>

extern "C" void MAYALIAS(const void *, const void *), NOALIAS(const void *, const void *);
static int first, second, third;

int main(int, char **argv) {
  std::map<int, int *> map{{2, &second}, {1, &first}};
  map[3] = &third;
  map.erase(2);
  MAYALIAS(map.begin()->second, &first);
  MAYALIAS((++map.begin())->second, &third);
  MAYALIAS((--map.end())->second, &third);

  static long a, b;
  std::list<long *> list{&a, &b};
  list.reverse();
  MAYALIAS(list.front(), &b);
#ifdef WHOLE
  NOALIAS(list.front(), argv);
  NOALIAS(map.begin()->second, argv);
#endif
}
