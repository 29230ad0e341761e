; A callee's locals stay behind, but not those of a coroutine, which are alive after it returns.
; RUN: %opt -passes='print<teadsa;function=caller>' -disable-output %s 2>&1 | FileCheck %s
; CHECK: %dead -> {}
; CHECK: %alive -> {suspends::%promise}

define internal ptr @ends() {
  %local = alloca [2 x ptr]
  ret ptr %local
}

define internal ptr @suspends() presplitcoroutine {
  %promise = alloca [2 x ptr]
  ret ptr %promise
}

define void @caller() {
  %dead = call ptr @ends()
  %alive = call ptr @suspends()
  ret void
}
