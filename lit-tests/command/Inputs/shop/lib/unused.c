#include <stdlib.h>

void discard(char *text) {
  free(text);
  free(text);
}
