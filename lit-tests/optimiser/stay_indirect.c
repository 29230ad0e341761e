// A call with one known callee stays indirect if the program depends on that.
// RUN: %clang_pta -O2 -Rpass=pta -S -emit-llvm %s -o - 2> %t | FileCheck %s
// RUN: FileCheck %s --check-prefix=REMARK --implicit-check-not='indirect call of' < %t

#include <string.h>

// Were the call direct, the wipe would be a dead store.
static void *(*volatile wipe)(void *, int, size_t) = memset;
void use(char *key);

// CHECK-LABEL: define {{.*}}@sign(
// CHECK: call ptr %{{.*}}, i32 noundef 0, i64 noundef 64)
void sign(void) {
  char key[64];
  use(key);
  wipe(key, 0, sizeof key);
}

static int total;
__attribute__((always_inline, target("no-sse2"))) static inline void other_target(void) { total += 1; }
__attribute__((error("not directly"))) static void forbidden(void) { total += 2; }
static void plain(void) { total += 3; }
static void (*first[2])(void), (*second[2])(void), (*third[2])(void);

void choose(int i) { first[i] = other_target, second[i] = forbidden, third[i] = plain; }

// REMARK: made an indirect call of 'plain' direct
int run(int i) { return first[i](), second[i](), third[i](), total; }
