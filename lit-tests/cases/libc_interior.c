// strchr returns an interior pointer, strtol stores one through endptr, strtok(NULL) returns one it remembered.
// RUN: %S/Inputs/check %s %t

#include <stdlib.h>
#include <string.h>
void MAYALIAS(const void *, const void *);
char line[] = "ab,cd", number[] = "42px", path[] = "x/y", decoy[] = "-";
__attribute__((noinline)) char *next_word(void) { return strtok(NULL, ","); }
int main(void) {
  MAYALIAS(strchr(path, '/'), &path[1]);
  char *rest = decoy;
  if (strtol(number, &rest, 10) != 42)
    abort();
  MAYALIAS(rest, &number[2]);
  char *word = strtok(line, ",");
  MAYALIAS(word, line);
  MAYALIAS(next_word(), &line[3]);
  return 0;
}
