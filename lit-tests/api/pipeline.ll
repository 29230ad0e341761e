; Another plugin's passes share one result with ours, for as long as the module stays as it is.
; RUN: clang++ -std=c++17 %api_flags -shared -fPIC %S/Inputs/probe.cpp -o %t.so
; DEFINE: %{run} = %opt -load-pass-plugin %t.so -disable-output %s
; DEFINE: %{says} = 2>&1 | FileCheck %s --implicit-check-not=get: --implicit-check-not=held: --check-prefix

; RUN: opt -load-pass-plugin %t.so -load-pass-plugin %plugin -disable-output %s -passes=probe-sfs,probe-all %{says}=ALL
; ALL: get: new
; ALL-NEXT: target: x
; ALL-NEXT: pointer: x
; ALL-NEXT: pointer: to
; ALL-NEXT: pointer: p
; ALL-NEXT: alias: 10
; ALL-NEXT: effects: Mod Ref
; ALL-NEXT: callee: copy
; ALL-NEXT: lookups: 1 x 0 1
; ALL-NEXT: null: 1

; RUN: %{run} -passes='probe-sfs,print<sfs>,require<sfs>,function(aa-eval),probe-held,probe-sfs,probe-andersen' \
; RUN:   %{says}=SHARED
; SHARED: get: new
; SHARED: held: 0
; SHARED: get: same
; SHARED: get: new

; RUN: %{run} -passes='probe-sfs,require<sfs>,probe-sfs' -debug-pass-manager %{says}=ONCE
; ONCE: Running analysis: pta::sfs
; ONCE: get: new
; ONCE-NOT: Running analysis: pta::sfs
; ONCE: get: same

; RUN: %{run} -passes='probe--pta-budget=0,probe--pta-threads=1,probe--pta-aa=sfs' %{says}=OWN
; OWN: own: 1{{$}}
; OWN-NEXT: own: 0{{$}}
; OWN-NEXT: own: 1 '-pta-aa=sfs': unknown option

; `reassociate` only moves operands, and the module's analyses hear of that after the function pipeline.
; RUN: %{run} -passes='probe-sfs,function(reassociate,probe-held),probe-sfs' %{says}=STALE
; RUN: %{run} -passes='probe-sfs,globalopt,probe-held,probe-sfs' %{says}=STALE
; RUN: %{run} -passes='probe-sfs,invalidate<sfs>,probe-held,probe-sfs' %{says}=STALE
; RUN: %{run} -passes='probe-sfs,probe-erase' %{says}=STALE
; STALE: get: new
; STALE: held: 4
; STALE: get: new

; RUN: %{run} -passes='require<falcon>,probe-falcon' %{says}=FALCON
; FALCON: from: slot 1

; RUN: %{run} -passes=probe-supa %{says}=SUPA
; SUPA: degraded: 10
; SUPA: get: new

; RUN: %{run} -passes=probe-lfcpa %{says}=LFCPA
; LFCPA: live: to 1
; LFCPA: get: new

; RUN: %{run} -passes=probe-steensgaard %{says}=NAME
; NAME: get: there is no such analysis
; RUN: opt -load-pass-plugin %t.so -disable-output %s -passes=probe-sfs %{says}=ABSENT
; RUN: opt -load %plugin -load-pass-plugin %t.so -disable-output %s -passes=probe-sfs %{says}=ABSENT
; ABSENT: get: libpta.so is not loaded

@x = internal global i8 0
@y = internal global i8 0
@unused = internal global i8 0
@slot = internal global ptr @x

define internal i8 @copy(ptr %to) {
  %value = load i8, ptr @y
  store i8 %value, ptr %to
  ret i8 %value
}

define i8 @f() {
  %p = load ptr, ptr @slot
  %call = call i8 @copy(ptr %p)
  %again = load i8, ptr @y
  %next = add i8 %again, %call
  %sum = add i8 %next, 1
  store i8 %sum, ptr @y
  ret i8 %sum
}
