; Every query of the crate, and its errors.
; DEFINE: %{describe} = %opt %with_describe -disable-output %s
; DEFINE: %{says} = 2>&1 | FileCheck %s --match-full-lines --check-prefix

; RUN: %{describe} -passes='describe<andersen>' %{says}=OPEN
; OPEN:      x: Global of Some(8) bytes
; OPEN-NEXT: x has pointers: x, new, old, end, first, last
; OPEN-NEXT: x is read by: value
; OPEN:      y: Global of Some(4) bytes, escaped
; OPEN:      y is written by: unknown
; OPEN:      slot is written by: Store, Store
; OPEN:      end points to: x+4
; OPEN-NEXT: end may alias x
; OPEN-NEXT: first points to: x+4, y+0
; OPEN-NEXT: first calls: swap
; OPEN:      first may write slot

; RUN: %{describe} -passes='describe<supa;-pta-whole-program>' %{says}=SUPA
; SUPA: y: Global of Some(4) bytes
; SUPA: y has pointers: y, last
; SUPA: last points at once to: x+4, y+0

; RUN: %{describe} -passes='describe<lfcpa;-pta-whole-program>' %{says}=LIVE
; LIVE: old has live: new = x+4
; LIVE: last has live: slot+0:8 in x+4 y+0

; RUN: %{describe} -passes='describe<falcon>' %{says}=FALCON
; FALCON: value depends on: 'y' through 1 loads if [(0, true)], 'x' through 1 loads if [(0, false)]

; RUN: %{describe} -passes='describe<steensgaard>,describe<sfs;-pta-wole>' %{says}=ERROR
; ERROR:      no result: there is no such analysis, or it does not take this query
; ERROR-NEXT: no result: '-pta-wole': unknown option; choose from -pta-whole-program, {{.*}}

@x = internal global [2 x i32] zeroinitializer
@y = global i32 0
@slot = internal global ptr null

define internal ptr @swap(ptr %new) {
  %old = load ptr, ptr @slot
  store ptr %new, ptr @slot
  ret ptr %old
}

define i32 @main(i1 %which) {
entry:
  %end = getelementptr inbounds i8, ptr @x, i64 4
  %first = call ptr @swap(ptr %end)
  br i1 %which, label %then, label %join

then:
  store ptr @y, ptr @slot
  br label %join

join:
  %last = load ptr, ptr @slot
  %value = load i32, ptr %last
  ret i32 %value
}
