; The queries of tools: callees with unknown spelt out, the object of a global, and who reads and writes an object.
; RUN: %build_ask
; RUN: bash -ec 'for a in $PTA_TEST_ANALYSES; do %ask $a ALL >%t.$a; FileCheck %s --match-full-lines --check-prefix=ALL <%t.$a; done'

@secret = internal global i32 0
@other = internal global i32 0
@public = global i32 0
@table = internal constant [1 x i32] [i32 7]

declare ptr @outside(ptr)
declare ptr @memset(ptr, i32, i64)

define internal void @lent() {
  ret void
}

define internal void @set(ptr %to) {
set:
  store i32 1, ptr %to
  ret void
}

define internal i32 @main(i1 %which) {
main:
  %local = alloca i32
  store i32 0, ptr %local
  %again = load i32, ptr %local
  call void @set(ptr @secret)
  %either = select i1 %which, ptr @secret, ptr @other
  %read = load i32, ptr %either
  %cleared = call ptr @memset(ptr @other, i32 0, i64 4)
  %far = call ptr @outside(ptr @lent)
  store i32 2, ptr %far
  call void %far()
  %seven = load i32, ptr @table
  ret i32 %read
}

@start = global ptr @main

; ALL: callees main#9 => {} unknown
; ALL: all-callees main#9 => {lent main} unknown
; ALL: all-callees main#3 => {set}

; ALL: object-of @secret => secret
; ALL: object-of @lent => lent
; ALL: object-of main%local => main::%local
; ALL: object-of @set => none (the analysis has no answer there)
; ALL: object-of main%either => none (the value is not of the kind that the query takes)

; ALL: writers secret => {set#0}
; ALL: readers secret => {read}
; ALL: writers other => {cleared}
; ALL: writers public => {main#8} unknown
; ALL: readers table => {seven}
; ALL: writers table => {}
; ALL: writers main::%local => {main#1}
; ALL: readers main::%local => {again}
; ALL: readers nothing => {} unknown (the value or object is not in the analysed module)
