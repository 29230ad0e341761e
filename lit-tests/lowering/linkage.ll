; What outside code can see or replace, in an open world and in a whole program.
; RUN: %opt -passes='print<andersen;function=main>' -disable-output %s 2>&1 | FileCheck %s --check-prefixes=CHECK,OPEN
; RUN: %opt -pta-whole-program -passes='print<andersen;function=main>' -disable-output %s 2>&1 \
; RUN:   | FileCheck %s --check-prefixes=CHECK,WHOLE

module asm ".quad odd$name"

@x = internal global i8 0
@private = internal global ptr @x
@exported = global ptr @x
@weak = weak global ptr @x
@placed = internal global ptr @x, section "table"
@"odd$name" = internal global ptr @x
@environ = global ptr @x

declare ptr @malloc(i64)
declare ptr @unknown()

define ptr @exact() {
  ret ptr @x
}

define linkonce_odr ptr @inline() {
  ret ptr @x
}

define weak ptr @replaceable() {
  ret ptr @x
}

define i32 @main() {
  ; CHECK: %a {{.*}}-> {x}
  %a = load ptr, ptr @private
  ; OPEN: %b {{.*}}-> {<unknown>}
  ; WHOLE: %b {{.*}}-> {x}
  %b = load ptr, ptr @exported
  ; CHECK: %c {{.*}}-> {<unknown>}
  %c = load ptr, ptr @weak
  ; CHECK: %d {{.*}}-> {<unknown>}
  %d = load ptr, ptr @placed
  ; CHECK: %e {{.*}}-> {<unknown>}
  %e = load ptr, ptr @environ
  ; CHECK: %f -> {x}
  %f = call ptr @exact()
  ; OPEN: %g -> {<unknown>}
  ; WHOLE: %g -> {x}
  %g = call ptr @inline()
  ; CHECK: %h -> {<unknown>}
  %h = call ptr @replaceable()
  ; CHECK: %i -> {malloc@main:%i}
  %i = call ptr @malloc(i64 1)
  ; CHECK: %j -> {<unknown>}
  %j = call ptr @malloc(i64 1) nobuiltin
  ; CHECK: %k -> {<unknown>}
  %k = call ptr @unknown()
  ; CHECK: %l {{.*}}-> {<unknown>}
  %l = load ptr, ptr @"odd$name"
  ret i32 0
}
