; SimplifyCFG merges the calls; once inlined and unrolled, facts true of one invocation span several.
; RUN: %S/Inputs/check %s 3 'function(simplifycfg<sink-common-insts>),cgscc(inline),function(loop-unroll)'

; CHECK-LABEL: define i32 @main(
; CHECK-COUNT-3: select i1 %{{.+}}, ptr @s1, ptr @s2
; CHECK-NOT: {{call|br}}
; CHECK: ret i32

@x = internal global i32 0
@y = internal global i32 0
@s1 = internal global [2 x ptr] [ptr @x, ptr @y]
@s2 = internal global [2 x ptr] [ptr @y, ptr @x]

define internal void @f(ptr %s) {
  %a = load ptr, ptr %s, align 8
  %sb = getelementptr ptr, ptr %s, i64 1
  %b = load ptr, ptr %sb, align 8
  %v = load i32, ptr %b, align 4
  %w = add i32 %v, 1
  store i32 %w, ptr %a, align 4
  ret void
}

define i32 @main(i32 %c) {
e:
  br label %l

l:
  %i = phi i32 [ 0, %e ], [ %n, %j ]
  %k = add i32 %i, %c
  %o = trunc i32 %k to i1
  br i1 %o, label %t, label %u

t:
  call void @f(ptr @s1)
  br label %j

u:
  call void @f(ptr @s2)
  br label %j

j:
  %n = add i32 %i, 1
  %d = icmp eq i32 %n, 3
  br i1 %d, label %z, label %l

z:
  %r = load i32, ptr @x, align 4
  ret i32 %r
}
