// A probe sends an address through a channel, and then uses it beside the original. The checksum changes if the
// optimiser is told that the two cannot meet, or that a call through the result runs another function.
//
// An analysis that loses the address has an empty set, which proves nothing to the optimiser. So the result is mixed
// with a decoy, which is what such an analysis will take it for.

#define DECOYED(name, channel)                                                                                         \
  OUTLINED void *name##_again(void *address, void *decoy) {                                                            \
    void *again = channel(address);                                                                                    \
    return never ? decoy : again;                                                                                      \
  }

#define WRITE_BOTH(name, original)                                                                                     \
  static int decoy;                                                                                                    \
  int *again = name##_again(original, &decoy);                                                                         \
  *(original) = 1;                                                                                                     \
  *again = 2;                                                                                                          \
  mix(*(original));

#define OF_GLOBAL(name, channel)                                                                                       \
  DECOYED(name, channel)                                                                                               \
  OUTLINED void name(void) {                                                                                           \
    static int global;                                                                                                 \
    WRITE_BOTH(name, &global)                                                                                          \
  }

#define OF_LOCAL(name, channel)                                                                                        \
  DECOYED(name, channel)                                                                                               \
  OUTLINED void name(void) {                                                                                           \
    int local[4] = {0};                                                                                                \
    WRITE_BOTH(name, &local[2])                                                                                        \
  }

#define OF_BLOCK(name, channel)                                                                                        \
  DECOYED(name, channel)                                                                                               \
  OUTLINED void name(void) {                                                                                           \
    int *block = calloc(4, sizeof *block);                                                                             \
    WRITE_BOTH(name, block + 1)                                                                                        \
    free(block);                                                                                                       \
  }

// Asks what a call may write.
#define OF_CALLEE(name, channel)                                                                                       \
  DECOYED(name, channel)                                                                                               \
  static int *name##_target;                                                                                           \
  OUTLINED void name##_write(void) { *name##_target = 2; }                                                             \
  OUTLINED void name(void) {                                                                                           \
    static int global, decoy;                                                                                          \
    name##_target = name##_again(&global, &decoy);                                                                     \
    global = 1;                                                                                                        \
    name##_write();                                                                                                    \
    mix(global);                                                                                                       \
  }

// The loop's two arguments are apart in one call, and the same in the other.
#define OF_ARGUMENTS(name, channel)                                                                                    \
  DECOYED(name, channel)                                                                                               \
  OUTLINED void name##_add(int *total, int *step, int count) {                                                         \
    for (int i = 0; i < count; i++)                                                                                    \
      *total += *step;                                                                                                 \
  }                                                                                                                    \
  OUTLINED void name(void) {                                                                                           \
    static int decoy;                                                                                                  \
    int total = 1, step = 2;                                                                                           \
    name##_add(&total, &step, 3 + never);                                                                              \
    name##_add(&total, name##_again(&total, &decoy), 3 + never);                                                       \
    mix(total);                                                                                                        \
  }

// The loop reaches its argument's object again through a pointer in that object.
#define OF_MEMBER(name, channel)                                                                                       \
  DECOYED(name, channel)                                                                                               \
  struct name##_state {                                                                                                \
    int total, *step;                                                                                                  \
  };                                                                                                                   \
  OUTLINED void name##_add(struct name##_state *state, int count) {                                                    \
    for (int i = 0; i < count; i++)                                                                                    \
      state->total += *state->step;                                                                                    \
  }                                                                                                                    \
  OUTLINED void name(void) {                                                                                           \
    static int decoy;                                                                                                  \
    struct name##_state *state = calloc(1, sizeof *state);                                                             \
    state->total = 1;                                                                                                  \
    state->step = name##_again(&state->total, &decoy);                                                                 \
    name##_add(state + never, 3 + never);                                                                              \
    mix(state->total);                                                                                                 \
    free(state);                                                                                                       \
  }

#define OF_FUNCTION(name, channel)                                                                                     \
  DECOYED(name, channel)                                                                                               \
  static void name##_right(void) { mix(1); }                                                                           \
  static void name##_decoy(void) { mix(2); }                                                                           \
  OUTLINED void name(void) { ((void (*)(void))name##_again(name##_right, name##_decoy))(); }
