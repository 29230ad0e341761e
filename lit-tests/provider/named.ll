; A provider that -aa-pipeline names works or warns. It is never silently absent.
; DEFINE: %{opt} = %opt -aa-pipeline=basic-aa,andersen-aa -disable-output -print-all-alias-modref-info %s
; RUN: %{opt} -passes='require<andersen-aa>,function(aa-eval)' 2>&1 | FileCheck %s --implicit-check-not=warning
; RUN: %{opt} -passes=aa-eval 2>&1 | FileCheck %s --implicit-check-not=warning
; RUN: %{opt} -passes='globaldce,function(aa-eval)' 2>&1 | FileCheck %s --implicit-check-not=warning
; RUN: %{opt} -passes='function(aa-eval),globaldce,function(aa-eval)' 2>&1 | FileCheck %s --check-prefix=VOID
; RUN: %{opt} -passes='require<andersen-aa>,invalidate<andersen-aa>,function(aa-eval)' 2>&1 \
; RUN:   | FileCheck %s --check-prefix=DROPPED
; RUN: %{opt} -passes='require<andersen-aa>,globaldce,require<andersen-aa>,function(aa-eval)' 2>&1 | FileCheck %s

; CHECK: NoAlias: i8* %a, i8* %b
; CHECK: MayAlias: i8* %a, i8* %nothing
; CHECK: NoAlias: i8* %a, i8* %outside
; VOID: warning: pta: andersen-aa has no facts, because a pass changed the IR; put require<andersen-aa> after it
; DROPPED: MayAlias: i8* %a, i8* %b

@x = internal global i8 0
@y = internal global i8 0
@slots = internal global [3 x ptr] [ptr @x, ptr @y, ptr null]
@unused = internal global i8 0

define void @f(ptr %outside) {
  %a = load ptr, ptr @slots
  %b = load ptr, ptr getelementptr (ptr, ptr @slots, i64 1)
  ; An empty set is no proof, since the access may have been speculated.
  %nothing = load ptr, ptr getelementptr (ptr, ptr @slots, i64 2)
  store i8 0, ptr %a
  store i8 0, ptr %b
  store i8 0, ptr %nothing
  store i8 0, ptr %outside
  ret void
}
