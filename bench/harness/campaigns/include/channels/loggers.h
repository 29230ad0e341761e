// Functions that hand their format and arguments on to the printf family.
#include <stdarg.h>

static char log_line[64];

OUTLINED void log_list(const char *format, va_list list) { vsnprintf(log_line, sizeof log_line, format, list); }

OUTLINED void log_text(const char *format, ...) {
  va_list list;
  va_start(list, format);
  log_list(format, list);
  va_end(list);
}

static void *scanned(void) {
  void *found = 0;
  sscanf(log_line, "%p", &found);
  return found;
}

static void *by_logged_pointer(void *address) {
  log_text("%p %s", address, "taken");
  return scanned();
}

static void *by_logged_number(void *address) {
  log_text("%*lx", 4, (unsigned long)address);
  return (void *)strtoul(log_line, 0, 16);
}

static void *by_logged_position(void *address) {
  log_text("%2$p %1$s", "taken", address);
  return scanned();
}

static void *by_chosen_format(void *address) {
  log_text(never ? "%.0s" : "%p", address);
  return scanned();
}

static void *by_logged_count(void *address) {
  void *addresses[3] = {0, 0, address};
  int count = 0;
  log_text("ab%n", &count);
  return addresses[count];
}

// The caller's format is not the one that the library sees.
OUTLINED void log_after_pointer(const char *format, ...) {
  char longer[16] = "%p ";
  va_list list;
  va_start(list, format);
  log_list(strcat(longer, format), list);
  va_end(list);
}

static void *by_prefixed_format(void *address) {
  log_after_pointer("%.0s", address, "taken");
  return scanned();
}

// The list that the library sees starts at the second argument.
OUTLINED void log_but_first(const char *format, ...) {
  va_list list;
  va_start(list, format);
  va_arg(list, char *);
  log_list(format, list);
  va_end(list);
}

static void *by_skipped_argument(void *address) {
  log_but_first("%p", "skipped", address);
  return scanned();
}

OUTLINED void *log_and_keep(const char *format, ...) {
  va_list list, copy;
  va_start(list, format);
  va_copy(copy, list);
  log_list(format, list);
  void *kept = va_arg(copy, void *);
  va_end(copy);
  va_end(list);
  return kept;
}

static void *by_logger_that_keeps(void *address) { return log_and_keep("%.0s", address); }

static void *by_logger_pointer(void *address) {
  static void (*const loggers[])(const char *, ...) = {log_text, log_but_first};
  loggers[never]("%p", address);
  return scanned();
}
