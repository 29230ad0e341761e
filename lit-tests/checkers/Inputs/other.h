// What other.c defines, so that a twin's pointers can pass through another file.
#include "twin.h"

#ifdef __cplusplus
extern "C" {
#endif
extern int *other_global;
int *other_make(void);
int *other_find(int *values, int count, int wanted);
int *other_same(int *value);
int other_read(const int *value);
void other_release(void *block);
void other_keep(int *value);
int other_read_kept(void);
#ifdef __cplusplus
}
#endif
