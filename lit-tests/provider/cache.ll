; `require<A>` computes a result once, and later passes share it until the module changes.
; RUN: %opt -debug-pass-manager -disable-output %s 2>&1 \
; RUN:   -passes='require<sfs>,require<sfs>,print<sfs>,globalopt,print<sfs>,require<sfs>,invalidate<sfs>' | FileCheck %s

; CHECK: Running analysis: pta::sfs
; CHECK-NOT: Running analysis: pta::sfs
; CHECK: %p (slot) -> {x}
; CHECK: Running pass: GlobalOptPass
; CHECK: Invalidating analysis: pta::sfs
; CHECK-NOT: %p
; CHECK: Running analysis: pta::sfs
; CHECK: Invalidating analysis: pta::sfs

@x = global i8 0
@slot = internal global ptr @x

define ptr @f() {
  %p = load ptr, ptr @slot
  ret ptr %p
}
