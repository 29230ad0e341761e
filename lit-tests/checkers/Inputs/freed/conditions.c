#include "twin.h"

TWIN(ranges) {
  int *p = NEW(int);
  if (n > 10)
    free(p);
  if (BUGGY(n > 5) FIXED(n < 5))
    show(*p); // use-after-free
}

TWIN(boundary) {
  int *p = NEW(int);
  if (n >= 7)
    free(p);
  if (BUGGY(n <= 7) FIXED(n < 7))
    free(p); // double-free
}

TWIN(parity) {
  int *p = NEW(int);
  if (n % 2 == 0)
    free(p);
  if ((n BUGGY(+1)) & 1)
    *p = n; // use-after-free
}

TWIN(linear) {
  int *p = NEW(int);
  if (n < 0 || n > 100)
    return;
  int twice = 2 * n + 1;
  if (twice > 21)
    free(p);
  if (n < BUGGY(12) FIXED(11))
    show(*p); // use-after-free
}

TWIN(wrapping) {
  int *p = NEW(int);
  unsigned char small = (unsigned char)(n + 250);
  if (n == 9)
    free(p);
  if (small BUGGY(<) FIXED(>) 100)
    show(*p); // use-after-free
}

TWIN(mask) {
  int *p = NEW(int);
  if (n & 4)
    free(p);
  if ((n & BUGGY(3) FIXED(6)) == 2)
    free(p); // double-free
}

TWIN(flag) {
  int *p = NEW(int), is_freed = 0;
  if (n == 3) {
    free(p);
    FIXED(is_freed = 1;)
  }
  if (!is_freed)
    free(p); // double-free
}

TWIN(cases) {
  int *p = NEW(int);
  switch (n) {
  case 1:
  case 4:
    free(p);
    break;
  default:
    *p = 1;
  }
  if (n == BUGGY(4) FIXED(5))
    show(*p); // use-after-free
}

TWIN(falling_through) {
  int *p = NEW(int);
  switch (n) {
  case 2:
    free(p);
    FIXED(break;)
  case 3:
    free(p); // double-free
  }
}

TWIN(choice) {
  int *a = NEW(int), *b = NEW(int);
  int *kept = n > 4 ? a : b;
  free(n > BUGGY(6) FIXED(4) ? b : a);
  show(*kept); // use-after-free
}

TWIN(clean_up) {
  char *text = NEW(char);
  if (n > 3 && n < 6) {
    free(text);
    FIXED(text = NULL;)
    goto done;
  }
  *text = 'x';
done:
  free(text); // double-free
}
