// Streams read the text that they are given, and threads run their state, without either escaping.
// RUN: clang -c %S/../cases/Inputs/markers.c -o %t.o
// RUN: clang++ -g -c -emit-llvm %s -o %t.bc
// RUN: %S/Inputs/precise %t.bc -pta-assume=standard
// RUN: %opt -pta-whole-program -passes='pta-instrument<sfs>' %t.bc | clang++ -x ir - -x none %t.o -o %t && %t

// A buffer of the program's own gets the text itself.
// RUN: clang++ -DOWN_BUFFER -g -c -emit-llvm %s -o %t.bc
// RUN: %opt -pta-whole-program -passes='pta-instrument<andersen>' %t.bc | clang++ -x ir - -x none %t.o -o %t && %t
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <thread>

extern "C" void MAYALIAS(const void *, const void *), NOALIAS(const void *, const void *);
static int target, in_thread;

struct Named {
  std::string name = "short";
  char tag[4] = "tag";
  long number = 0;
  int *pointer = &target;
};

#ifdef OWN_BUFFER
struct Summer : std::streambuf {
  int sum = 0;
  std::streamsize xsputn(const char *text, std::streamsize count) override { return sum += *text, count; }
};
#endif

int main() {
  Named named;
#ifdef OWN_BUFFER
  Summer summer;
  std::ostream own(&summer);
  own << named.name << named.tag;
  return summer.sum != 's' + 't';
#endif
  std::stringstream stream;
  stream << named.name << ' ' << named.tag << ' ' << 7L << std::endl;
  stream >> named.name >> named.name >> named.number;
  named.name.insert(0, 30, 'x');
  named.name.erase(named.name.begin());
  std::string copy(named.name, 1, 20);
  std::runtime_error error(named.name);
  MAYALIAS(named.pointer, &target);
  NOALIAS(named.pointer, std::cout.rdbuf());

  std::thread([](int *given) { MAYALIAS(given, &in_thread), NOALIAS(given, std::cout.rdbuf()); }, &in_thread).join();

  // Raw bytes do carry an address.
  static int sent;
  int *before = &sent, *after;
  stream.ignore();
  stream.write(reinterpret_cast<char *>(&before), sizeof before);
  stream.read(reinterpret_cast<char *>(&after), sizeof after);
  return *after;
}
