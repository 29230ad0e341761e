// What libc keeps comes back, or reaches a callback, and escapes to nowhere else. The run proves each MAYALIAS, and
// checks every other access. If anything here escaped, it would alias the pointer that `getauxval` leads to.
// RUN: clang -c %S/../cases/Inputs/markers.c -o %t.o
// RUN: %S/../instrument/Inputs/run %s %t %t.o
// RUN: %S/Inputs/precise %t-O0.bc
#define _GNU_SOURCE
#include <dirent.h>
#include <glob.h>
#include <obstack.h>
#include <regex.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/ioctl.h>
#include <threads.h>
#include <unistd.h>
#include <wchar.h>

void MAYALIAS(const void *, const void *), NOALIAS(const void *, const void *);
static void *unknown;
#define COMES_BACK(got, given) (MAYALIAS(got, given), NOALIAS(got, unknown))

static int in_thread, in_slot;
static tss_t slot;
static void end_slot(void *value) { COMES_BACK(value, &in_slot); }
static int work(void *argument) {
  COMES_BACK(argument, &in_thread);
  tss_set(slot, &in_slot);
  COMES_BACK(tss_get(slot), &in_slot);
  return 0;
}
static void threads(void) {
  thrd_t thread;
  tss_create(&slot, end_slot);
  thrd_create(&thread, work, &in_thread);
  thrd_join(thread, NULL);
}

static int key = 1, probe = 1;
static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static void visit(const void *node, VISIT order, int depth) { COMES_BACK(*(void **)node, &key); }
static void containers(void) {
  void *root = NULL;
  tsearch(&key, &root, compare);
  COMES_BACK(*(void **)tfind(&probe, &root, compare), &key);
  twalk(root, visit);

  static int data;
  hcreate(4);
  hsearch((ENTRY){"name", &data}, ENTER);
  COMES_BACK(hsearch((ENTRY){"name"}, FIND)->data, &data);

  static struct link {
    struct link *next, *previous;
  } first, second, third;
  insque(&second, &first);
  insque(&third, &second);
  remque(&second);
  COMES_BACK(first.next, &third);
  COMES_BACK(third.previous, &first);
}

#define obstack_chunk_alloc malloc
#define obstack_chunk_free free
static void obstacks(void) {
  static int stored;
  struct obstack stack;
  obstack_init(&stack);
  obstack_ptr_grow(&stack, &stored);
  obstack_blank(&stack, 10000);
  obstack_printf(&stack, "%s", "text");
  void **moved = obstack_finish(&stack);
  MAYALIAS(*moved, &stored);
  obstack_free(&stack, NULL);
}

static int directory;
static void *open_directory(const char *path) { return *path ? &directory : NULL; }
static struct dirent *read_directory(void *handle) { return COMES_BACK(handle, &directory), NULL; }
static void close_directory(void *handle) { COMES_BACK(handle, &directory); }
static void patterns(void) {
  glob_t found = {.gl_opendir = open_directory, .gl_readdir = read_directory, .gl_closedir = close_directory};
  glob("*", GLOB_ALTDIRFUNC | GLOB_NOCHECK, NULL, &found);
  directory = found.gl_pathv[0][0];
  globfree(&found);
}

// The library is given a member, and its neighbour keeps its target.
static void members(void) {
  static int target;
  struct {
    regex_t pattern;
    struct winsize size;
    wchar_t name[4], copy[8];
    int *pointer;
  } all = {.name = L"abc", .pointer = &target};
  regcomp(&all.pattern, "b", 0);
  regexec(&all.pattern, "abc", 0, NULL, 0);
  regfree(&all.pattern);
  ioctl(-1, TIOCGWINSZ, &all.size);
  swprintf(all.copy, 8, L"%ls%d", all.name, 1);
  COMES_BACK(all.pointer, &target);
}

static void environment(void) {
  static char entry[] = "NAME=value", *entries[] = {entry, NULL};
  char **old = environ;
  environ = entries;
  MAYALIAS(getenv("NAME"), entry + 5);
  environ = old;
  NOALIAS(getenv("NAME"), &entries);
}

int main(void) {
  unknown = *(void **)getauxval(AT_PHDR);
  threads();
  containers();
  obstacks();
  patterns();
  members();
  environment();
}
