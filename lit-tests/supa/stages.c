// Each answer names the stage that gave it.
// RUN: clang -g -S -emit-llvm -Xclang -disable-O0-optnone %s -o %t.ll
// DEFINE: %{print} = %opt -pta-clone-limit=0 -disable-output %t.ll -passes='print<supa;function=main>'
// RUN: %{print} 2>&1 | FileCheck %s --check-prefix=FSCS
// RUN: %{print} -pta-supa-stages=fscs 2>&1 | FileCheck %s --check-prefix=FSCS
// RUN: %{print} -pta-supa-stages=fs 2>&1 | FileCheck %s --check-prefix=FS
// RUN: %{print} -pta-supa-depth=1 2>&1 | FileCheck %s --check-prefix=SHALLOW
// RUN: %{print} -pta-supa-budget=3 2>&1 | FileCheck %s --check-prefix=SMALL

// A budget of 0 gives Andersen's answers.
// RUN: %{print} -pta-supa-budget=0 2>&1 | sed 's/ \[andersen\]$//' > %t.none
// RUN: %opt -pta-clone-limit=0 -disable-output %t.ll -passes='print<andersen;function=main>' 2>&1 | diff - %t.none

// RUN: %opt -disable-output %t.ll -passes='pta-stats<supa>' | FileCheck %s --check-prefix=STATS
// STATS: "analysis":"supa",{{.*}}"degraded":false,{{.*}}"answered_by_fs":0,"answered_by_andersen":0,
// RUN: %opt -disable-output %t.ll -passes='pta-stats<supa>' -pta-supa-budget=0 | FileCheck %s --check-prefix=SPENT
// SPENT: "degraded":true,{{.*}}"answered_by_fscs":0,"answered_by_fs":0,

// RUN: %exits 1 %{print} -pta-supa-stages=fs+fscs 2>&1 | FileCheck %s --check-prefix=STAGES
// STAGES: unknown stages 'fs+fscs'; choose from fscs+fs, fscs, fs
// RUN: %exits 1 %{print} -pta-supa-budget=-1 2>&1 | FileCheck %s --check-prefix=NUMBER
// RUN: %exits 1 %{print} -pta-supa-depth=-1 2>&1 | FileCheck %s --check-prefix=NUMBER
// NUMBER: '-1' is not valid; give a whole number of at least 0
// RUN: %exits 1 %opt -disable-output %t.ll -passes='print<supa;at=stages.c:1>' 2>&1 | FileCheck %s --check-prefix=LINE
// LINE: there is no pointer at stages.c:1; the nearest lines with one are {{[0-9]+, [0-9]+}}

#include <stdlib.h>

static int a, b;
static int *slot;

static int *inner(int **from) { return *from; }
static int *middle(int **from) { return inner(from); }

int main(void) {
  int *first = &a, *second = &b;
  slot = &a;
  slot = &b;
  // FSCS: stages.c:[[@LINE+2]]:{{.*}} -> {b} [fscs]
  // FS: stages.c:[[@LINE+1]]:{{.*}} -> {b} [fs]
  *slot = 1;

  *inner(&second) = 2;
  *middle(&second) = 3;
  // FSCS: stages.c:[[@LINE+4]]:{{.*}} -> {a} [fscs]
  // FS: stages.c:[[@LINE+3]]:{{.*}} -> {a, b} [fs]
  // SHALLOW: stages.c:[[@LINE+2]]:{{.*}} -> {a, b} [fscs]
  // SMALL: stages.c:[[@LINE+1]]:{{.*}} -> {a, b} [andersen]
  *middle(&first) = 4;

  int **block = malloc(sizeof *block);
  *block = &a;
  *block = NULL;
  // FSCS: stages.c:[[@LINE+2]]:10: {{.*}} -> {} [fscs]
  // FS: stages.c:[[@LINE+1]]:10: {{.*}} -> {a} [fs]
  return *block != NULL;
}
