; Even in a whole program, some definitions are used from outside, and some constants share an address.
; RUN: %opt -pta-whole-program -passes='print<andersen>' -disable-output %s 2>&1 | FileCheck %s
; RUN: %opt -pta-whole-program -passes='pta-check<andersen>' -disable-output %s
; RUN: %opt -pta-whole-program -passes='default<O1>' -S %s | FileCheck %s --check-prefix=SPINS

; CHECK: _M_data() const: %this -> {<unknown>}
define linkonce_odr void @_ZNKSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE7_M_dataEv(ptr %this) {
  ret void
}

; CHECK: in list::clear(): %this -> {}
define linkonce_odr void @_ZN4list5clearEv(ptr %this) {
  ret void
}

; CHECK: in __cyg_profile_func_enter: %function -> {<unknown>}
define void @__cyg_profile_func_enter(ptr %function) {
  ret void
}

; CHECK: in handler: %event -> {<unknown>}
define internal void @handler(ptr %event) section "handlers" {
  ret void
}

; CHECK: in cold: %event -> {}
define internal void @cold(ptr %event) section ".text.unlikely" {
  ret void
}

; SPINS: Function Attrs: {{.*}}inaccessiblemem: readwrite
; SPINS-NEXT: define {{.*}}@spin
define void @spin() noinline mustprogress nounwind {
  br label %loop
loop:
  call void @llvm.sideeffect()
  br label %loop
}

@nameless = private unnamed_addr constant i32 1
@same = internal constant i32 1
@other = internal constant i32 2
declare void @MAYALIAS(ptr, ptr)
declare void @NOALIAS(ptr, ptr)
declare void @llvm.sideeffect()

define i32 @main() {
  call void @MAYALIAS(ptr @nameless, ptr @same)
  call void @NOALIAS(ptr @nameless, ptr @other)
  ret i32 0
}
