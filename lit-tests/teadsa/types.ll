; A load sees a store unless their tags are in one tree and neither type is above the other.
; RUN: %opt -passes='print<teadsa>' -disable-output %s 2>&1 | FileCheck %s

; CHECK: %same -> {f::%a}
; CHECK: %above -> {f::%a}
; CHECK: %below -> {f::%a}
; CHECK: %sibling -> {}
; CHECK: %untagged -> {f::%a}
; CHECK: %other_language -> {f::%a}
; CHECK: %new_format -> {f::%a}
; CHECK: %as_field -> {f::%a}
; CHECK: %character -> {f::%b}
define void @f() {
  %a = alloca i32
  %b = alloca i32
  %cell = alloca [2 x ptr]
  %second = getelementptr i8, ptr %cell, i64 8
  store ptr %a, ptr %cell, !tbaa !{!3, !3, i64 0}
  store ptr %b, ptr %second, !tbaa !{!6, !6, i64 0}
  %same = load ptr, ptr %cell, !tbaa !{!3, !3, i64 0}
  %above = load ptr, ptr %cell, !tbaa !{!2, !2, i64 0}
  %below = load ptr, ptr %cell, !tbaa !{!4, !4, i64 0}
  %twin = alloca [1 x ptr]
  store ptr %a, ptr %twin, !tbaa !{!3, !3, i64 0}
  %sibling = load ptr, ptr %twin, !tbaa !{!5, !5, i64 0}
  %untagged = load ptr, ptr %cell
  %other_language = load ptr, ptr %cell, !tbaa !{!8, !8, i64 0}
  %new_format = load ptr, ptr %cell, !tbaa !{!9, !9, i64 0, i64 8}
  %as_field = load ptr, ptr %cell, !tbaa !{!10, !3, i64 0}
  %character = load ptr, ptr %second, !tbaa !{!1, !1, i64 0}
  ret void
}

!0 = !{!"Simple C++ TBAA"}
!1 = !{!"omnipotent char", !0, i64 0}
!2 = !{!"any pointer", !1, i64 0}
!3 = !{!"p1 int", !2, i64 0}
!4 = !{!"narrower", !3, i64 0}
!5 = !{!"p1 float", !2, i64 0}
!6 = !{!"vtable pointer", !0, i64 0}
!7 = !{!"another language"}
!8 = !{!"reference", !7, i64 0}
!9 = !{!0, i64 8, !"sized pointer"}
!10 = !{!"record", !3, i64 0}
