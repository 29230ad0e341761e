; The inliner elides the byval copy, so the callee's load reads the caller's object.
; RUN: %S/Inputs/check %s 7 'cgscc(inline)'

; CHECK-LABEL: define i32 @h(
; CHECK-NOT: alloca
; CHECK: store i32 7
; CHECK-NEXT: [[ELEMENT:%.+]] = getelementptr i32, ptr %s, i64 %i
; CHECK-NEXT: load i32, ptr [[ELEMENT]]
; CHECK-NEXT: store i32 1

@g = internal global [8 x i32] zeroinitializer

define internal i32 @get(ptr byval([8 x i32]) align 4 %p, i64 %i) #0 {
  %q = getelementptr i32, ptr %p, i64 %i
  %v = load i32, ptr %q, align 4
  ret i32 %v
}

define i32 @h(ptr align 4 %s, i64 %i, i64 %j) #1 {
  %q = getelementptr i32, ptr %s, i64 %j
  store i32 7, ptr %q, align 4
  %v = call i32 @get(ptr byval([8 x i32]) align 4 %s, i64 %i)
  store i32 1, ptr %q, align 4
  ret i32 %v
}

define i32 @main(i32 %c) {
  %i = zext i32 %c to i64
  %v = call i32 @h(ptr @g, i64 %i, i64 1)
  ret i32 %v
}

declare void @llvm.memcpy.p0.p0.i64(ptr noalias writeonly nocapture, ptr noalias readonly nocapture, i64, i1 immarg) #2

attributes #0 = { nounwind willreturn memory(argmem: read) }
attributes #1 = { noinline }
attributes #2 = { nocallback nofree nounwind willreturn memory(argmem: readwrite) }
