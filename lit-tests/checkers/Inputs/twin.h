// A twin is a small program in two versions: buggy with -DBUG, and fixed without. It takes any n, and its bug shows for
// some n below 20. The line at which a checker must warn ends in a comment with that checker's name.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef BUG
#define BUGGY(...) __VA_ARGS__
#define FIXED(...)
#else
#define BUGGY(...)
#define FIXED(...) __VA_ARGS__
#endif

#ifdef __cplusplus
extern "C" {
#endif
void enrol(const char *name, void (*twin)(int));
void show(int value);
#ifdef __cplusplus
}
#endif

#ifdef RUN
#define TWIN(name)                                                                                                     \
  void name(int);                                                                                                      \
  __attribute__((constructor)) static void enrol_##name(void) { enrol(#name, name); }                                  \
  void name(int n)
#else
#define TWIN(name) void name(int n)
#endif

// A program that has only a correct version.
#define PROGRAM TWIN

#define NEW(type) ((type *)calloc(1, sizeof(type)))
