; The queries that every analysis takes, from a C program that has no pipeline.
; RUN: %build_ask
; RUN: bash -ec 'for a in $PTA_TEST_ANALYSES; do %ask $a ALL >%t.$a; FileCheck %s --match-full-lines --check-prefix=ALL <%t.$a; done'
; RUN: %ask andersen ANDERSEN | FileCheck %s --match-full-lines --check-prefix=ANDERSEN
; RUN: %ask sfs SFS | FileCheck %s --match-full-lines --check-prefix=SFS
; RUN: %ask sfs SPENT -pta-budget=0 | FileCheck %s --match-full-lines --check-prefix=SPENT
; RUN: %ask sfs WHOLE -pta-whole-program | FileCheck %s --match-full-lines --check-prefix=WHOLE
; RUN: %ask andersen BAD | FileCheck %s --match-full-lines --check-prefix=BAD
; RUN: not %ask steensgaard BAD | FileCheck %s --check-prefix=NAME
; NAME: there is no such analysis
; RUN: env PTA_ABORT_ON_FAULT=0 %exits 1 %ask sfs BAD -pta-test-inject=fault 2>&1 | FileCheck %s --check-prefix=FAULT
; FAULT: warning: pta: internal fault ({{.*}}); there is no result of sfs
; FAULT-NEXT: {{^}}internal fault

@x = internal global i32 0
@y = internal global i32 0
@pair = internal global [2 x i32] zeroinitializer
@public = global i32 0
@slot = internal global ptr null
@table = internal constant [2 x ptr] [ptr @set, ptr @get]

declare ptr @malloc(i64)
declare ptr @getenv(ptr)
declare ptr @outside()
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)

define internal i32 @set(ptr %to) {
  store i32 1, ptr @x
  ret i32 0
}

define internal i32 @get(ptr %from) {
  %value = load i32, ptr @y
  ret i32 %value
}

define i32 @main(i64 %i) {
  %counter = alloca i32
  store i32 0, ptr %counter
  %block = call ptr @malloc(i64 64)
  %element = getelementptr inbounds i32, ptr %block, i64 %i
  %second = getelementptr i8, ptr @pair, i64 4
  %entry = getelementptr inbounds ptr, ptr @table, i64 %i
  %callee = load ptr, ptr %entry
  %indirect = call i32 %callee(ptr null)
  %direct = call i32 @get(ptr null)
  %far = call ptr @outside()
  %home = call ptr @getenv(ptr %far)
  %anything = call i32 %far()
  call void @llvm.memset.p0.i64(ptr @pair, i8 0, i64 8, i1 false)
  store ptr @x, ptr @slot
  store ptr @y, ptr @slot
  %last = load ptr, ptr @slot
  ret i32 0

never:
  %dead = load ptr, ptr @slot
  ret i32 0
}

define internal void @kernel(i1 %which) null_pointer_is_valid {
  %low = select i1 %which, ptr @x, ptr null
  %high = select i1 %which, ptr @y, ptr null
  ret void
}

; ALL: object x => global from x size 4
; ALL: object public => global from public size 4 escaped
; ALL: object table => constant from table size 16
; ALL: object set => function from set size -1
; ALL: object malloc@main:%block => heap from block size 64
; ALL: points-to main%second => {pair+4}
; ALL: points-to main%direct.0 => {}
; ALL: points-to main%far => {} unknown
; ALL: pointers-to pair => {pair second}
; ALL: pointers-to malloc@main:%block => {block element}
; ALL: callees main%indirect => {set get}
; ALL: callees main%block => {malloc}
; ALL: callees main%anything => {} unknown
; ALL: alias main%second 4 @pair 4 => no
; ALL: alias main%second 4 @pair 5 => may
; ALL: alias main%second any @pair 1 => may
; ALL: alias main%far 4 @public 4 => may
; ALL: alias main%far 4 @x 4 => no
; ALL: alias main%direct.0 4 @x 4 => may
; ALL: alias kernel%low 4 kernel%high 4 => may
; ALL: mod-ref main%indirect @x 4 => -w
; ALL: mod-ref main%direct @y 4 => r-
; ALL: mod-ref main%direct @x 4 => --
; ALL: mod-ref main%far @public 4 => rw
; ALL: mod-ref main#12 @pair 4 => rw

; A local that is only loaded and stored is an object like any other.
; ALL: object main::%counter => stack from counter size 4
; ALL: points-to main%counter => {main::%counter+0}
; ALL: pointers-to main::%counter => {counter}
; ALL: alias main%counter 4 main%counter 4 => may
; ALL: alias main%counter 4 main%far any => no
; ALL: mod-ref main%far main%counter 4 => --

; ANDERSEN: points-to main%element => {malloc@main:%block+0/4<>}
; ANDERSEN: points-to main%last => {x+0 y+0}
; ANDERSEN: pointers-to x => {x last low}
; ANDERSEN: pointers-to public => {public far home low high}
; SFS: points-to main%last => {y+0}
; SFS: pointers-to x => {x low}
; SPENT: points-to main%last => {} unknown degraded
; SPENT: alias main%second 4 @x 4 => may
; WHOLE: alias main%far 4 @public 4 => no

; BAD: nulls main%direct @x => (an argument is null)
; BAD: points-to NULL => {} unknown (an argument is null)
; BAD: points-to junk => {} unknown (the value or object is not in the analysed module)
; BAD: points-to foreign => {} unknown (the value or object is not in the analysed module)
; BAD: points-to main%i => {} unknown (the value is not of the kind that the query takes)
; BAD: points-to main%block.0 => {} unknown (the value is not of the kind that the query takes)
; BAD: points-to main%dead => {} unknown (the analysis has no answer there)
; BAD: pointers-to nothing => {} unknown (the value or object is not in the analysed module)
; BAD: alias @x 4 NULL 4 => may (an argument is null)
; BAD: alias junk 4 @x 4 => may (the value or object is not in the analysed module)
; BAD: mod-ref junk @x 4 => rw (the value or object is not in the analysed module)
; BAD: mod-ref main%direct NULL 4 => rw (an argument is null)
; BAD: mod-ref main%last @x 4 => rw (the value is not of the kind that the query takes)
; BAD: callees foreign => {} unknown (the value or object is not in the analysed module)
; BAD: callees @main => {} unknown (the value is not of the kind that the query takes)

; A new value is foreign, and the loss of an old one ends the answers.
; BAD: add fresh => done
; BAD: points-to @fresh => {} unknown (the value or object is not in the analysed module)
; BAD: alias @x 4 @y 4 => no
; BAD: erase main%last => done
; BAD: alias @x 4 @y 4 => may (the module has changed since it was analysed)
