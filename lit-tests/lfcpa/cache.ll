; The result is computed once, and again after a pass has changed the module.
; RUN: %opt -debug-pass-manager -disable-output %s 2>&1 \
; RUN:   -passes='require<lfcpa>,require<lfcpa>,print<lfcpa;function=main>,cgscc(inline),require<lfcpa>,print<lfcpa;function=main>,invalidate<lfcpa>,require<lfcpa>' \
; RUN:   | FileCheck %s --implicit-check-not='Running analysis: pta::lfcpa'
; CHECK: Running analysis: pta::lfcpa
; CHECK: in main: %p -> {a} must
; CHECK: Invalidating analysis: pta::lfcpa
; CHECK: Running analysis: pta::lfcpa
; CHECK-NOT: %p ->
; CHECK: in main: %q (g) -> {a} must
; CHECK: Invalidating analysis: pta::lfcpa
; CHECK: Running analysis: pta::lfcpa

; Without lines, each instruction is a point.
; RUN: %opt -passes='print<lfcpa;function=main;live>' -disable-output %s 2>&1 | FileCheck %s --check-prefix=LIVE
; LIVE: in main: before 'store ptr %p, ptr @g{{.*}}': %p -> {a} must
; LIVE-NEXT: in main: before '%q = load ptr, ptr @g{{.*}}': g -> {a} must
; LIVE-NEXT: in main: before '%n = load i32, ptr %q{{.*}}': %q (g) -> {a} must

@a = internal global i32 0
@g = internal global ptr null

define internal ptr @address() {
  ret ptr @a
}

define i32 @main() {
  %p = call ptr @address()
  store ptr %p, ptr @g
  %q = load ptr, ptr @g
  %n = load i32, ptr %q
  ret i32 %n
}
