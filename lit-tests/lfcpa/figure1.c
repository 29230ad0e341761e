// The paper's Figure 1, through each query of print<lfcpa>. The RUN lines are last, since they name lines.
static char y;
static void *w, *x, *z;
static int more;

static void p(void) {
  if (more--) {
    z = w;
    p();
    z = *(void **)z;
  }
}

int main(int argc, char **argv) {
  more = 2;
  x = &y;
  w = &x;
  p();
  char printed = *(char *)z;
  void *unused = w;
  return printed != 0;
}

// RUN: rm -rf %t && mkdir %t && cd %t && clang -g -fdebug-prefix-map=%S/= -c -emit-llvm %s -o m.bc
// DEFINE: %{opt} = %opt -pta-whole-program -disable-output m.bc
// DEFINE: %{exactly} = FileCheck %s --match-full-lines --implicit-check-not=figure1.c --check-prefix

// RUN: %{opt} -passes='print<andersen;at=figure1.c:19>' 2>&1 | FileCheck %s --check-prefix=ANDERSEN
// ANDERSEN: (z) -> {x, y}
// RUN: %{opt} -passes='print<lfcpa;at=figure1.c:19>' 2>&1 | %{exactly}=PRINT
// PRINT: figure1.c:19:27: in main: before: z -> {y, ?}
// PRINT: figure1.c:19:27: in main: %{{[0-9]+}} (z) -> {y, ?}

// RUN: %{opt} -passes='print<lfcpa;at=figure1.c:20>' 2>&1 | %{exactly}=DEAD
// DEAD: figure1.c:20:18: in main: before: no pointer is live
// DEAD: figure1.c:20:18: in main: %{{[0-9]+}} (w) -> not live
// RUN: %{opt} -pta-lfcpa-liveness=false -passes='print<lfcpa;at=figure1.c:20>' 2>&1 | FileCheck %s --check-prefix=FCPA
// FCPA: before: w -> {x} must
// FCPA: before: x -> {y} must
// FCPA-NEXT: before: z -> {y, ?}
// FCPA-NEXT: (w) -> {x} must

// RUN: %{opt} -passes='print<lfcpa;function=main;pointer=w>' 2>&1 | %{exactly}=W
// W: figure1.c:15:8: in main: before: w -> not live
// W: figure1.c:16:5: in main: before: w -> not live
// W: figure1.c:17:5: in main: before: w -> not live
// W: figure1.c:18:3: in main: before: w -> {x} must
// W: figure1.c:19:27: in main: before: w -> not live
// W: figure1.c:20:18: in main: before: w -> not live

// RUN: %{opt} -passes='print<lfcpa;at=figure1.c:7;live;contexts>' 2>&1 | %{exactly}=CONTEXTS
// CONTEXTS: p#1: called through figure1.c:18:3
// CONTEXTS: figure1.c:7:11: in p#1: before: w -> {x} must
// CONTEXTS: figure1.c:7:11: in p#1: before: x -> {y} must
// CONTEXTS: figure1.c:7:11: in p#1: before: z -> {x, ?}

// RUN: %{opt} -passes='print<lfcpa;at=figure1.c:7;pointer=z;context=figure1.c:18>' 2>&1 | %{exactly}=OUTER
// OUTER: figure1.c:7:11: in p: before: z -> {?}
// RUN: %{opt} -passes='print<lfcpa;at=figure1.c:7;pointer=z;context=figure1.c:18+figure1.c:9:5+figure1.c:9>' 2>&1 \
// RUN:   | %{exactly}=INNER
// INNER: figure1.c:7:11: in p: before: z -> {x} must
