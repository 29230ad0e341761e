// A test names each line by the word in its comment.
#include <stdlib.h>

struct pair {
  int *first, *second;
};

int total, spare;
void *pool_get(int size);

static void add(int *to) { *to += 1; }  // add
static void clear(int *to) { *to = 0; } // clear
static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static void apply(void (*action)(int *), int *to) {
  action(to); // apply
}

int peek(void) { return total; } // peek

int main(int count, char **words) {
  struct pair pair = {&total, &spare};
  int **slot = &pair.second; // slot
  int *chosen = pair.first;  // chosen
  int *other = *slot;        // other
  apply(count > 1 ? add : clear, chosen);
  int *block = calloc(2, sizeof *block); // block
  if (!block)
    return 1;
  qsort(block, 2, sizeof *block, compare);
  int *pooled = pool_get(4); // pooled
  int seed = count * 2;      // seed
  int result = seed + 1;     // result
  free(block);               // free
  result += *block;          // use
  return result + peek() + *other + *pooled;
}
