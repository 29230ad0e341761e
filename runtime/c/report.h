// Writes messages by system calls alone: a signal handler may be running, and the program may define `write`.
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

/// The exit status after a miss, and after a fault of the library's.
enum { MISSED = 86, BROKEN = 87 };

struct Line {
  unsigned length;
  char text[2048];
};

/// The value of PTA_INSTRUMENT_LOG when the program started.
static char log_path[PATH_MAX];

static void find_log(void) {
  for (char **entry = __environ; entry && *entry; ++entry) {
    const char *wanted = "PTA_INSTRUMENT_LOG=", *given = *entry;
    while (*wanted && *wanted == *given)
      ++wanted, ++given;
    for (unsigned i = 0; !*wanted && given[i] && i < sizeof log_path - 1; ++i)
      log_path[i] = given[i];
  }
}

/// What does not fit is dropped.
__attribute__((noinline)) static void put(struct Line *line, const char *text) {
  while (*text && line->length < sizeof line->text - 1)
    line->text[line->length++] = *text++;
}

__attribute__((noinline)) static void put_number(struct Line *line, uint64_t number) {
  char digits[21], *first = digits + sizeof digits;
  *--first = 0;
  do
    *--first = '0' + number % 10;
  while (number /= 10);
  put(line, first);
}

/// Appends the line to the log, if there is one. An error also goes to standard error.
static void send_line(struct Line *line, int is_error) {
  int saved = errno;
  line->text[line->length++] = '\n';
  if (is_error)
    syscall(SYS_write, STDERR_FILENO, line->text, line->length);
  long log = *log_path ? syscall(SYS_openat, AT_FDCWD, log_path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666) : -1;
  if (log >= 0) {
    syscall(SYS_write, log, line->text, line->length);
    syscall(SYS_close, log);
  }
  errno = saved;
}

_Noreturn static void leave_process(int status) {
  for (;;)
    syscall(SYS_exit_group, status);
}

_Noreturn __attribute__((noinline)) static void give_up(const char *reason) {
  struct Line line;
  line.length = 0;
  put(&line, "pta-instrument: error: ");
  put(&line, reason);
  send_line(&line, 1);
  leave_process(BROKEN);
}
