// Locals and thread-local variables. Each thread lists its own, so that those which `longjmp`, an exception or
// `pthread_exit` passes over can be ended afterwards.
//
// Invariant: a slot is taken before it is filled and emptied before it is given up, so a signal handler can run, or
// jump away, at any point.
#pragma once

#include "shadow.h"

#include <pthread.h>

struct Slot {
  uintptr_t address;
  uint64_t size;
  /// The index of the empty slot with which the owner's invocation began.
  uint64_t frame;
};

enum { SLOT_COUNT = 1 << 21 };

/// Locals fill the slots from the start, and thread-local variables from the end.
struct Thread {
  volatile struct Slot *slots;
  uint64_t locals, variables, exit_rounds;
};

SHARED _Thread_local volatile struct Thread __pta_shared_thread __attribute__((tls_model("initial-exec")));
static pthread_key_t exit_key;

static void end_slot(volatile struct Slot *slot) {
  unshadow(slot->address, slot->size);
  slot->size = 0;
}

/// Before a function returns or passes an exception on.
PROBE void __pta_leave(uint64_t frame) {
  volatile struct Thread *thread = &__pta_shared_thread;
  for (; thread->locals > frame; --thread->locals)
    end_slot(&thread->slots[thread->locals - 1]);
}

/// Waits for the last round of destructors, since the program's own may still use the thread's variables.
static void end_thread(void *token) {
  volatile struct Thread *thread = &__pta_shared_thread;
  __pta_leave(0);
  if (++thread->exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(exit_key, token);
    return;
  }
  for (; thread->variables; --thread->variables)
    end_slot(&thread->slots[SLOT_COUNT - thread->variables]);
  thread->slots = 0;
  syscall(SYS_munmap, token, SLOT_COUNT * sizeof(struct Slot));
}

static volatile struct Thread *thread_with_room(void) {
  volatile struct Thread *thread = &__pta_shared_thread;
  if (!thread->slots) {
    void *slots = reserve(SLOT_COUNT * sizeof(struct Slot));
    thread->slots = slots;
    if (first_number)
      pthread_setspecific(exit_key, slots);
  }
  if (thread->locals + thread->variables >= SLOT_COUNT)
    give_up("a thread has too many live locals");
  return thread;
}

/// At the start of a function. The result stands for this invocation.
PROBE uint64_t __pta_enter(void) {
  volatile struct Thread *thread = thread_with_room();
  uint64_t frame = thread->locals++;
  thread->slots[frame].frame = frame;
  return frame;
}

PROBE void __pta_local(uint64_t frame, uint64_t object, void *address, uint64_t count, uint64_t size) {
  if (!first_number)
    return;
  volatile struct Thread *thread = thread_with_room();
  volatile struct Slot *slot = &thread->slots[thread->locals++];
  slot->frame = frame;
  slot->address = (uintptr_t)address;
  slot->size = count * size;
  shadow((uintptr_t)address, count * size, start_of(object));
}

/// Where the stack may have shrunk: after `setjmp`, at a landing pad, and at the end of a variable-length array.
PROBE void __pta_resume(uint64_t frame) {
  volatile struct Thread *thread = &__pta_shared_thread;
  for (; thread->locals > frame + 1; --thread->locals) {
    volatile struct Slot *slot = &thread->slots[thread->locals - 1];
    if (slot->frame == frame && slot->address > (uintptr_t)__builtin_frame_address(0))
      break;
    end_slot(slot);
  }
}

/// At the start of a function that uses the variable.
PROBE void __pta_thread_local(uint64_t object, void *address) {
  if (!first_number || place_of((uintptr_t)address))
    return;
  volatile struct Thread *thread = thread_with_room();
  volatile struct Slot *slot = &thread->slots[SLOT_COUNT - ++thread->variables];
  slot->address = (uintptr_t)address;
  slot->size = __pta_objects[object].size;
  shadow((uintptr_t)address, slot->size, start_of(object));
}
