; MemCpyOpt makes the two allocas one; the callees' facts still tell them apart.
; RUN: %S/Inputs/check %s 7 'function(memcpyopt)'

; CHECK-LABEL: define i32 @main(
; CHECK-NEXT: [[BOTH:%.+]] = alloca
; CHECK-NOT: alloca
; CHECK: call void @put(ptr [[BOTH]],
; CHECK-NEXT: call i32 @get(ptr [[BOTH]],

define internal void @put(ptr nocapture %p, i64 %i) #0 {
  %q = getelementptr i32, ptr %p, i64 %i
  store i32 7, ptr %q, align 4
  ret void
}

define internal i32 @get(ptr nocapture %p, i64 %i) #1 {
  %q = getelementptr i32, ptr %p, i64 %i
  %v = load i32, ptr %q, align 4
  ret i32 %v
}

define i32 @main(i32 %c) {
  %a = alloca [8 x i32], align 4
  %b = alloca [8 x i32], align 4
  %i = zext i32 %c to i64
  store i32 0, ptr %a, align 4
  call void @put(ptr %a, i64 %i)
  call void @llvm.memcpy.p0.p0.i64(ptr align 4 %b, ptr align 4 %a, i64 32, i1 false)
  %v = call i32 @get(ptr %b, i64 1)
  ret i32 %v
}

declare void @llvm.memcpy.p0.p0.i64(ptr noalias writeonly nocapture, ptr noalias readonly nocapture, i64, i1 immarg) #2

attributes #0 = { nounwind memory(argmem: write) }
attributes #1 = { nounwind memory(argmem: read) }
attributes #2 = { nocallback nofree nounwind willreturn memory(argmem: readwrite) }
