; The queries that only one analysis takes.
; RUN: %build_ask
; RUN: %ask falcon FALCON | FileCheck %s --match-full-lines --check-prefix=FALCON
; RUN: %ask supa SUPA -pta-whole-program | FileCheck %s --match-full-lines --check-prefix=SUPA
; RUN: %ask lfcpa LFCPA -pta-whole-program | FileCheck %s --match-full-lines --check-prefix=LFCPA
; RUN: %ask lfcpa SPENT -pta-budget=0 | FileCheck %s --match-full-lines --check-prefix=SPENT
; RUN: %ask andersen OTHER | FileCheck %s --match-full-lines --check-prefix=OTHER
;
; Options that are given directly count, and then those of the command line do not.
; RUN: %ask lfcpa SPENT -- -pta-threads=1 --pta-budget=0 | FileCheck %s --match-full-lines --check-prefix=SPENT
; RUN: %ask lfcpa LFCPA -pta-budget=0 -- -pta-whole-program | FileCheck %s --match-full-lines --check-prefix=LFCPA
; DEFINE: %{rejects} = %exits 1 %ask sfs NONE -- -pta-whole-program
; RUN: %{rejects} -pta-whole-programme | FileCheck %s --check-prefixes=NAME,REJECTED
; RUN: %{rejects} -pta-budget=many | FileCheck %s --check-prefixes=VALUE,REJECTED
; RUN: %{rejects} -pta-budget | FileCheck %s --check-prefixes=MISSING,REJECTED
; RUN: %{rejects} -pta-models=%t.absent | FileCheck %s --check-prefixes=FILE,REJECTED
; NAME: '-pta-whole-programme': unknown option; choose from -pta-whole-program, -pta-
; VALUE: '-pta-budget=many': 'many' is not valid; give a whole number
; MISSING: '-pta-budget': the value is missing; give -pta-budget=STEPS
; FILE: cannot read '{{.*}}.absent'
; REJECTED-NEXT: an option is unknown, or its value is not valid

@x = internal global i32 0
@y = internal global i32 0
@slot = internal global ptr null

define internal ptr @swap(ptr %new) {
entry:
  %old = load ptr, ptr @slot
  store ptr %new, ptr @slot
  br label %exit

exit:
  ret ptr %old
}

define i32 @main(i1 %which) {
entry:
  %first = call ptr @swap(ptr @x)
  %second = call ptr @swap(ptr @y)
  %value = load i32, ptr %second
  store i32 %value, ptr %second
  br i1 %which, label %then, label %join

then:
  store ptr @x, ptr @slot
  br label %join

join:
  %last = load ptr, ptr @slot
  store i32 1, ptr %last
  ret i32 0

never:
  ret i32 1
}

; FALCON: dependences main%last => [second if entry#4 skips 0] [then#0 if entry#4 takes 0]
; FALCON: dependences swap%old => [*slot]
; FALCON: dependences swap#1 => [new]
; FALCON: dependences @x => unknown (the value is not of the kind that the query takes)
; FALCON: dependences junk => unknown (the value or object is not in the analysed module)
; FALCON: points-to @x => {} unknown (there is no such analysis, or it does not take this query)

; A small budget spoils no later query, and a query that it cannot finish is tried again.
; SUPA: within 0 main%second => {x+0 y+0} degraded
; SUPA: within 1000 main%second => {x+0}
; SUPA: points-to main%second => {x+0}
; SUPA: within 1000 NULL => {} unknown (an argument is null)

; Nothing uses what the first call returns, so `slot` is dead at its start.
; LFCPA: live swap%old main%second => [new {y+0} must] [slot+0:8 {x+0} must]
; LFCPA: live swap%old main%first => [new {x+0} must]
; LFCPA: live swap#3 main%second => [old {x+0} must] [slot+0:8 {y+0} must]
; LFCPA: live swap#3 => [old {x+0} must] [slot+0:8 {x+0 y+0}]
; LFCPA: live main%last => [slot+0:8 {x+0 y+0}]
; LFCPA: live main#8 => [last {x+0 y+0}]
; LFCPA: live main#9 =>
; LFCPA: live main#10 => unknown (the analysis has no answer there)
; LFCPA: live main%last main%first => unknown (the analysis has no answer there)
; LFCPA: live swap%old main%last => unknown (the value is not of the kind that the query takes)
; LFCPA: live swap%old junk => unknown (the value or object is not in the analysed module)
; SPENT: live main%last => unknown (the analysis has no answer there)

; OTHER: live main%last => unknown (there is no such analysis, or it does not take this query)
; OTHER: within 1000 main%second => {} unknown (there is no such analysis, or it does not take this query)
; OTHER: dependences main%last => unknown (there is no such analysis, or it does not take this query)
