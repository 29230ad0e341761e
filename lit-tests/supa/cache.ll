; require<supa> keeps one result until a pass changes the module.
; DEFINE: %{run} = %opt -disable-output %s -debug-pass-manager

; RUN: %{run} -passes='require<supa>,print<supa>,no-op-module,require<supa>,pta-stats<supa>' 2>&1 \
; RUN:   | FileCheck %s --check-prefix=KEPT --implicit-check-not='analysis: pta::supa'
; KEPT: Running analysis: pta::supa
; KEPT: %loaded (slot) -> {a, b} [fscs]
; KEPT: %unused -> {a+1} [fscs]
; The statistics count the queries of the printer too.
; KEPT: "queries":5,

; RUN: %{run} -passes='require<supa>,print<supa>,invalidate<supa>,pta-stats<supa>' 2>&1 | FileCheck %s --check-prefix=DROPPED
; RUN: %{run} -passes='print<supa>,pta-stats<supa>' 2>&1 | FileCheck %s --check-prefix=DROPPED
; DROPPED: "queries":4,

; RUN: %{run} -passes='require<supa>,print<supa>,function(simplifycfg),print<supa>,require<supa>' 2>&1 \
; RUN:   | FileCheck %s --check-prefix=CHANGED
; CHANGED: Running analysis: pta::supa
; CHANGED: %loaded (slot) -> {a, b} [fscs]
; CHANGED: Invalidating analysis: pta::supa
; CHANGED: %loaded (slot) -> {a} [fscs]
; CHANGED: Running analysis: pta::supa

@a = internal global i32 0
@b = internal global i32 0
@slot = internal global ptr null

define i32 @main() {
entry:
  store ptr @a, ptr @slot
  store i32 1, ptr @b
  store i32 1, ptr @a
  br i1 false, label %never, label %end

never:
  store ptr @b, ptr @slot
  br label %end

end:
  %loaded = load ptr, ptr @slot
  %unused = getelementptr i8, ptr @a, i64 1
  %value = load i32, ptr %loaded
  ret i32 %value
}
