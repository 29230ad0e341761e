// Finds the share of the pairs of indirect accesses that this run shows to overlap. No sound analysis with the same
// names for objects can have a lower `alias_share`.
//
// Invariant: a place may be forgotten but is never made up, so the share stays a lower bound.
#pragma once

#include "shadow.h"

/// The same sample of pairs as in driver/src/alias_share.rs.
enum { MAX_PAIRS = 1 << 16 };
#define GOLDEN_STEP 0x9E3779B9u

enum { SLOT_BITS = 9, PLACE_SLOTS = 1 << SLOT_BITS, MAX_PROBES = 4 };

/// The places at which one access began, as a hash table that drops what does not fit.
struct Touched {
  uint64_t has_run;
  uint64_t places[PLACE_SLOTS];
};

/// One for each indirect access, or null if the share is not wanted.
static struct Touched *touched;

static void start_overlaps(void) {
  if (__pta_module.reports_share)
    touched = reserve((__pta_module.access_count + 1) * sizeof *touched);
}

/// The slot that holds the place, or else an empty one where it may go, or else null.
static uint64_t *slot_for(struct Touched *access, uint64_t place) {
  uint64_t first = place * 0x9E3779B97F4A7C15 >> (64 - SLOT_BITS);
  for (uint64_t i = 0; i < MAX_PROBES; ++i) {
    uint64_t *slot = &access->places[(first + i) % PLACE_SLOTS], held = LOAD(*slot);
    if (held == place || !held)
      return slot;
  }
  return 0;
}

/// `access` counts from 1.
__attribute__((noinline)) static void note_touch(uint32_t access, uintptr_t address, uint64_t place) {
  // Outside memory has no names, so its address stands for its place.
  place = place ? place : ~address;
  uint64_t *slot = slot_for(&touched[access - 1], place);
  STORE(touched[access - 1].has_run, 1);
  if (slot)
    STORE(*slot, place);
}

static int have_overlapped(uint64_t first, uint64_t second) {
  if (!LOAD(touched[first].has_run) || !LOAD(touched[second].has_run))
    return 0;
  for (int i = 0; i < PLACE_SLOTS; ++i) {
    uint64_t place = LOAD(touched[first].places[i]), *slot = place ? slot_for(&touched[second], place) : 0;
    if (slot && LOAD(*slot) == place)
      return 1;
  }
  return 0;
}

/// In ten-thousandths, rounded down.
static uint64_t overlapping_share(void) {
  uint64_t count = __pta_module.access_count, pairs = count * (count - 1) / 2, overlapping = 0;
  if (pairs <= MAX_PAIRS) {
    for (uint64_t first = 0; first < count; ++first)
      for (uint64_t second = 0; second < first; ++second)
        overlapping += have_overlapped(first, second);
    return pairs ? overlapping * 10000 / pairs : 0;
  }
  for (uint32_t number = 0; number < MAX_PAIRS; ++number) {
    uint64_t first = number * count / MAX_PAIRS, other = (uint32_t)(number * GOLDEN_STEP) * (count - 1) >> 32;
    overlapping += have_overlapped(first, other + (other >= first));
  }
  return overlapping * 10000 / MAX_PAIRS;
}

static void report_overlaps(void) {
  uint64_t share = overlapping_share(), ran = 0;
  for (uint64_t i = 0; i < __pta_module.access_count; ++i)
    ran += LOAD(touched[i].has_run);
  struct Line line;
  line.length = 0;
  put(&line, "pta-instrument: alias_share is at least ");
  for (uint64_t unit = 10000; unit; unit /= 10) {
    put_number(&line, share / unit % 10);
    put(&line, unit == 10000 ? "." : "");
  }
  put(&line, "; ");
  put_number(&line, ran);
  put(&line, " of ");
  put_number(&line, __pta_module.access_count);
  put(&line, " indirect accesses ran");
  send_line(&line, 1);
}
