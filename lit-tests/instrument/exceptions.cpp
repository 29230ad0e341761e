// Unwinding ends the locals that it passes. Blocks are named on an invoke's normal edge, and inside the library's strings.
// RUN: clang -c %S/Inputs/library.c -o %t.o
// RUN: %S/Inputs/run %s %t %t.o

#include <string>

extern "C" void lend_stack(void (*)(char *, int));

[[gnu::noinline]] static void fill(char *bytes, int size) {
  for (int i = 0; i < size; ++i)
    static_cast<volatile char *>(bytes)[i] = 1;
}

/// Unlike `fill`, it is given no object of the program's.
static void borrow(char *bytes, int size) {
  for (int i = 0; i < size; ++i)
    static_cast<volatile char *>(bytes)[i] = 2;
}

struct Error {
  char text[20];
  [[gnu::noinline]] Error() { fill(text, sizeof text); }
};

[[gnu::noinline]] static void descend(int depth) {
  char local[200];
  fill(local, sizeof local);
  if (!depth)
    throw Error();
  descend(depth - 1);
  fill(local, 1);
}

int main(int argc, char **) {
  std::string text(40, 'a');
  try {
    char *block = argc > 1 ? nullptr : new char[16];
    fill(block, 16);
    delete[] block;
    descend(5);
  } catch (Error &error) {
    lend_stack(borrow);
    fill(error.text, sizeof error.text);
  }
  text.append(400, 'b');
  fill(text.data(), text.size());
}
