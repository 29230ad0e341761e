; simplifycfg<sink-common-insts> rewrites one load in place to stand for both.
; RUN: %S/Inputs/check %s 3 'function(simplifycfg<sink-common-insts>)'

; CHECK-LABEL: define i32 @main(
; CHECK: [[EITHER:%.+]] = select i1 %c, ptr @pa, ptr @pb
; CHECK-NEXT: %{{x|y}} = load ptr, ptr [[EITHER]]

@a = internal global i32 0
@b = internal global i32 0
@pa = internal global ptr @a
@pb = internal global ptr @b

define i32 @main(i32 %argc) {
  %c = icmp eq i32 %argc, 1
  br i1 %c, label %then, label %else

then:
  %x = load ptr, ptr @pa, align 8
  br label %join

else:
  %y = load ptr, ptr @pb, align 8
  br label %join

join:
  %p = phi ptr [ %x, %then ], [ %y, %else ]
  store i32 1, ptr @a, align 4
  store i32 1, ptr @b, align 4
  store i32 2, ptr %p, align 4
  %u = load i32, ptr @a, align 4
  %v = load i32, ptr @b, align 4
  %sum = add i32 %u, %v
  ret i32 %sum
}
