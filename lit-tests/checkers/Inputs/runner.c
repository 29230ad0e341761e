// Runs each twin in a process of its own. A sanitiser's report, if any, follows the twin's name.
#include <sanitizer/lsan_interface.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile int shown;

void show(int value) { shown = value; }

static struct {
  const char *name;
  void (*run)(int);
} twins[4096];
static int count;

void enrol(const char *name, void (*run)(int)) {
  twins[count].name = name;
  twins[count++].run = run;
}

int main(void) {
  for (int i = 0; i < count; i++) {
    fprintf(stderr, "twin %s\n", twins[i].name);
    if (fork() == 0) {
      for (int n = 0; n < 20; n++)
        twins[i].run(n);
      __lsan_do_leak_check();
      fprintf(stderr, "finished\n");
      _exit(0);
    }
    wait(NULL);
  }
}
