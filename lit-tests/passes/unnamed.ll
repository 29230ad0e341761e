; A set that holds a global without a name does not look empty.
; RUN: %opt -passes='print<andersen>' -disable-output %s 2>&1 | FileCheck %s
; CHECK: in <unnamed>: %p {{.*}}-> {<unnamed>}

@0 = internal global i8 0
@1 = internal global ptr @0

define void @2() {
  %p = load ptr, ptr @1
  store i8 0, ptr %p
  ret void
}
