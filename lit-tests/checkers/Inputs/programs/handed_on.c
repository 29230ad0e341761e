// Another file's function is taken to use what it is given, but not its variadic arguments.
#include <stdlib.h>

void print_line(const char *line), trace(const char *format, ...);

int main(void) {
  char *line = calloc(1, 1);
  free(line);
  trace("%p", line);
  print_line(line); // BUG: use-after-free
}
