; In each invocation of @swap the two accesses differ. Once both are inlined, the first store and the second load do not.
; RUN: %opt -aa-pipeline=teadsa-aa -passes='require<teadsa-aa>,function(aa-eval)' -print-no-aliases -disable-output %s 2>&1 \
; RUN:   | FileCheck %s --check-prefix=BEFORE
; BEFORE: NoAlias: i32* %p, i32* %q
; RUN: %opt -aa-pipeline=teadsa-aa -passes='require<teadsa-aa>,always-inline,function(gvn,dse)' -S %s | lli
; RUN: %opt -aa-pipeline=teadsa-aa -passes='require<teadsa-aa>,always-inline,require<teadsa-aa>,function(gvn,dse)' -S %s | lli

define internal i32 @swap(ptr %p, ptr %q, i32 %new) alwaysinline {
  %old = load i32, ptr %q
  store i32 %new, ptr %p
  ret i32 %old
}

define i32 @main() {
  %x = alloca i32
  %y = alloca i32
  store i32 1, ptr %x
  store i32 1, ptr %y
  %first = call i32 @swap(ptr %x, ptr %y, i32 0)
  %second = call i32 @swap(ptr %y, ptr %x, i32 2)
  ret i32 %second
}
