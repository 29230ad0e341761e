// A page at an address that the program knows as a constant, as it would a device's.
#pragma once
#include <sys/mman.h>

#define FIXED_ADDRESS 0x200000000000

OUTLINED void **fixed_page(void) {
  static void **page;
  if (!page)
    page = mmap((void *)FIXED_ADDRESS, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE,
                -1, 0);
  if (page == MAP_FAILED)
    abort();
  return page;
}
