; Calls after which a probe is hard to place: an invoke whose result meets a phi, tail calls, and an aggregate result.
; RUN: %opt -passes='pta-instrument<sfs>' -S %s -o %t.ll
; RUN: FileCheck %s < %t.ll
; RUN: clang++ -w %t.ll -o %t
; RUN: rm -f %t.log && env PTA_INSTRUMENT_LOG=%t.log %t && FileCheck %s --check-prefix=LOG < %t.log
; LOG: pta-instrument: 6 checks, 6 against known sets, 0 missed

declare ptr @malloc(i64)
declare ptr @_Znwm(i64)
declare i32 @__gxx_personality_v0(...)

@wrapper = internal global ptr @tail_wrapper

define internal void @touch(ptr %p) {
  store i8 0, ptr %p
  ret void
}

; CHECK-LABEL: define internal ptr @tail_wrapper(
; CHECK: %block = call ptr @malloc(
define internal ptr @tail_wrapper(i64 %size) {
  %local = alloca i8
  call void @touch(ptr %local)
  %block = musttail call ptr @malloc(i64 %size)
  ret ptr %block
}

; CHECK-LABEL: define internal ptr @thunk(
; CHECK: call void @__pta_leave(
; CHECK-NEXT: musttail call ptr %callee(
define internal ptr @thunk(i64 %size) {
  %local = alloca i8
  store i8 0, ptr %local
  %unused = getelementptr i8, ptr %local, i64 1
  %callee = load ptr, ptr @wrapper
  %block = musttail call ptr %callee(i64 %size)
  ret ptr %block
}

define internal { ptr } @boxed() {
  %block = call ptr @malloc(i64 8)
  %box = insertvalue { ptr } poison, ptr %block, 0
  ret { ptr } %box
}

define i32 @main(i32 %count) personality ptr @__gxx_personality_v0 {
entry:
  %first = call ptr @thunk(i64 8)
  call void @touch(ptr %first)
  %box = call { ptr } @boxed()
  %second = extractvalue { ptr } %box, 0
  call void @touch(ptr %second)
  %alone = icmp eq i32 %count, 1
  br i1 %alone, label %allocate, label %join

allocate:
  %third = invoke ptr @_Znwm(i64 8) to label %join unwind label %failed

join:
  %either = phi ptr [ %first, %entry ], [ %third, %allocate ]
  call void @touch(ptr %either)
  call void @touch(ptr %second)
  ret i32 0

failed:
  %exception = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %exception
}
