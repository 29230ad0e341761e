; What becomes of the facts after each listed pass. `Inputs/keeps` runs the passes between the analysis and aa-eval, and
; proves that they changed the IR.
; DEFINE: %{after} = %S/Inputs/keeps %s
;
; Facts stay, in the changed function too.
; RUN: %{after} here 'function(dse)' 'function(early-cse)' 'function(gvn)' 'function(loop-mssa(licm))' \
; RUN:   'function(loop-vectorize)' 'function(slp-vectorizer)' 'function(lcssa)' 'function(loop-simplify)' \
; RUN:   'function(loop(indvars))' 'function(loop(loop-deletion))' 'function(loop(loop-unroll-full))' \
; RUN:   'function(mldst-motion)'
;
; The changed function's facts are void, and the others' stay.
; RUN: %{after} elsewhere 'function(simplifycfg)' 'function(jump-threading)' 'function(loop(loop-rotate))' \
; RUN:   'function(loop-unroll)' 'function(instcombine<no-verify-fixpoint>)' 'function(instsimplify)' 'function(sccp)' \
; RUN:   'function(constraint-elimination)' 'function(adce)' 'function(bdce)' 'function(reassociate)' \
; RUN:   'function(mem2reg)' 'function(sroa)' 'function(float2int)' 'function(div-rem-pairs)' \
; RUN:   'function(lower-constant-intrinsics)' 'function(tailcallelim)' 'function(memcpyopt)'
;
; All facts are void.
; RUN: %{after} nowhere globaldce 'cgscc(inline)' 'function(newgvn)' ipsccp
; This one is local too, but never says that it left a function alone.
; RUN: %{after} nowhere 'function(correlated-propagation)'

target triple = "x86_64-unknown-linux-gnu"
target datalayout = "e-m:e-i64:64-f80:128-n8:16:32:64-S128"

@x = internal global [64 x i64] zeroinitializer
@y = internal global [64 x i64] zeroinitializer
@to_x = internal global ptr @x
@to_y = internal global ptr @y
@out = global [1024 x i32] zeroinitializer
@unused = internal global i8 0

declare i1 @llvm.is.constant.i32(i32)
declare void @use(i32)

define i64 @unchanged() {
  %other.a = load ptr, ptr @to_x
  %other.b = load ptr, ptr @to_y
  store i64 1, ptr %other.a
  %result = load i64, ptr %other.b
  ret i64 %result
}

define internal i32 @leaf(i32 %n) {
  ret i32 %n
}

; Has something for every pass to do.
define i64 @changed(i32 %n, i1 %c, ptr noalias %p, ptr noalias %q) {
entry:
  %local = alloca i32
  %here.a = load ptr, ptr @to_x
  %here.b = load ptr, ptr @to_y
  store i64 1, ptr %here.a
  %result = load i64, ptr %here.b
  store i32 1, ptr %local
  store i32 %n, ptr %local
  %reloaded = load i32, ptr %local
  %dead = add i32 %n, 1
  %folded = add i32 2, 3
  %swapped = add i32 %folded, %reloaded
  %constant = call i1 @llvm.is.constant.i32(i32 %n)
  %leaf = call i32 @leaf(i32 4)
  %short = trunc i32 %n to i8
  %float = uitofp i8 %short to float
  %sum = fadd float %float, 1.0
  %back = fptoui float %sum to i32
  %quotient = sdiv i32 %n, %back
  %first = load i64, ptr %q
  %q1 = getelementptr i64, ptr %q, i64 1
  %second = load i64, ptr %q1
  store i64 %first, ptr %p
  %p1 = getelementptr i64, ptr %p, i64 1
  store i64 %second, ptr %p1
  %small = icmp ult i32 %n, 10
  br i1 %small, label %then, label %else
then:
  %implied = icmp ult i32 %n, 20
  %remainder = srem i32 %n, %back
  %chosen = select i1 %implied, i32 %remainder, i32 %quotient
  store i32 %chosen, ptr @out
  br label %join
else:
  store i32 %swapped, ptr @out
  br label %join
join:
  br i1 %c, label %wide, label %head
wide:
  %i = phi i64 [ 0, %join ], [ %i.next, %wide ]
  %invariant = mul i32 %n, %leaf
  %slot = getelementptr inbounds i32, ptr @out, i64 %i
  store i32 %invariant, ptr %slot
  %i.next = add nuw nsw i64 %i, 1
  %last = trunc i64 %i to i32
  %i.done = icmp eq i64 %i.next, 1024
  br i1 %i.done, label %after, label %wide
after:
  call void @use(i32 %last)
  br label %head
head:
  %j = phi i32 [ 0, %join ], [ 0, %after ], [ %j.next, %body ]
  %more = icmp slt i32 %j, 2
  br i1 %more, label %body, label %forward
body:
  %j.next = add nsw i32 %j, 1
  br label %head
forward:
  br label %end
end:
  call void @use(i32 %n)
  call void @llvm.memcpy.p0.p0.i64(ptr %p, ptr %p, i64 8, i1 false)
  ret i64 %result
}
