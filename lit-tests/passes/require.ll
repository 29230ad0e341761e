; Any number of results can be held at once: here every analysis, and one of them anew.
; RUN: %opt -disable-output %s 2>&1 -passes='require<andersen>,require<teadsa>,require<sfs>,require<selfs>,require<supa>,require<lfcpa>,require<combined>,require<falcon>,invalidate<sfs>,require<sfs>,print<sfs>,print<combined>' \
; RUN:   | FileCheck %s

; CHECK-COUNT-2: in get: %address {{.*}}-> {cell}

@cell = internal global i32 0
@pointer = internal global ptr @cell

define i32 @get() {
  %address = load ptr, ptr @pointer
  %value = load i32, ptr %address
  ret i32 %value
}
