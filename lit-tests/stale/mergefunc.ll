; mergefunc gives an unchanged function a new caller.
; RUN: %S/Inputs/check %s 14 mergefunc -enable-merge-functions

; CHECK-LABEL: define i32 @main(
; CHECK: call void [[SURVIVOR:@[fg]]](ptr @x,
; CHECK-NEXT: call void [[SURVIVOR]](ptr @y,

@x = internal global [4 x i32] zeroinitializer
@y = internal global [4 x i32] zeroinitializer

define internal void @f(ptr %p, i64 %i) unnamed_addr {
  %q = getelementptr i32, ptr %p, i64 %i
  store i32 7, ptr %q, align 4
  ret void
}

define internal void @g(ptr %p, i64 %i) unnamed_addr {
  %q = getelementptr i32, ptr %p, i64 %i
  store i32 7, ptr %q, align 4
  ret void
}

define i32 @main(i32 %c) {
  %i = zext i32 %c to i64
  %x1 = getelementptr i32, ptr @x, i64 1
  %y1 = getelementptr i32, ptr @y, i64 1
  store i32 1, ptr %y1, align 4
  store i32 1, ptr %x1, align 4
  call void @f(ptr @x, i64 %i)
  call void @g(ptr @y, i64 %i)
  %v = load i32, ptr %y1, align 4
  %w = load i32, ptr %x1, align 4
  %r = add i32 %v, %w
  ret i32 %r
}

declare void @llvm.memcpy.p0.p0.i64(ptr noalias writeonly nocapture, ptr noalias readonly nocapture, i64, i1 immarg) #0

attributes #0 = { nocallback nofree nounwind willreturn memory(argmem: readwrite) }
