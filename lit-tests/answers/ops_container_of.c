// A container that is recovered from a member by integer subtraction must yield only the callback in the field that is called.
// RUN: %S/Inputs/check %s %t
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define OWNER(p, T, m) ((T *)((uintptr_t)(p) - offsetof(T, m)))
struct port {
  const char *name;
  int (*attach)(struct port *);
};
struct driver {
  int (*start)(int);
  void (*stop)(int);
};
struct host {
  struct driver drivers[2];
  struct port port;
};

static int uart_start(int n) { return n + 1; }
static int spi_start(int n) { return n + 2; }
static void uart_stop(int n) { printf("uart %d\n", n); }
static void spi_stop(int n) { printf("spi %d\n", n); }

static int host_attach(struct port *p) {
  struct host *h = OWNER(p, struct host, port);
  int sum = 0;
  for (struct driver *d = h->drivers; d < h->drivers + 2; d++)
    sum += d->start(0); // CALLS: uart_start spi_start
  return sum;
}
static struct host board = {{{uart_start, uart_stop}, {spi_start, spi_stop}}, {"board", host_attach}};

int main(void) {
  struct port *p = &board.port;
  int sum = p->attach(p); // CALLS: host_attach
  return sum != 3;
}
