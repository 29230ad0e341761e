; Every query of the crate, and its errors.
; DEFINE: %{describe} = %opt %with_describe -disable-output %s
; DEFINE: %{says} = 2>&1 | FileCheck %s --match-full-lines --check-prefix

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
