; A load moves across a call only if the call, or a thread that it waits for, cannot write or free the bytes.
; RUN: opt -passes=gvn -S %s | FileCheck %s --check-prefixes=CHECK,PLAIN
; RUN: %opt -aa-pipeline=basic-aa,andersen-aa -passes=gvn -S %s | FileCheck %s --check-prefixes=CHECK,PTA
; RUN: %opt -aa-pipeline=basic-aa,sfs-aa -passes=gvn -S %s | FileCheck %s --check-prefixes=CHECK,PTA

@mine = internal global ptr null
@other = internal global ptr null
@shared = internal global ptr null
@mutex = internal global [40 x i8] zeroinitializer
@flag = internal global i32 0
@table = internal constant [2 x ptr] [ptr @bump_other, ptr @clear_other]

declare ptr @malloc(i64)
declare void @free(ptr)
declare i32 @pthread_mutex_lock(ptr)
declare i32 @pthread_create(ptr, ptr, ptr, ptr)
declare void @unknown()

define internal void @bump_other() {
  %p = load ptr, ptr @other
  store i32 1, ptr %p
  ret void
}

define internal void @clear_other() {
  %p = load ptr, ptr @other
  store i32 0, ptr %p
  ret void
}

define internal void @release_mine() {
  %p = load ptr, ptr @mine
  call void @free(ptr %p)
  ret void
}

define internal void @lock() {
  call i32 @pthread_mutex_lock(ptr @mutex)
  ret void
}

define internal void @acquire() {
  load atomic i32, ptr @flag acquire, align 4
  ret void
}

define internal ptr @worker(ptr %unused) {
  %p = load ptr, ptr @shared
  store i32 5, ptr %p
  ret ptr null
}

; CHECK-LABEL: @direct(
; PLAIN: ret i32 %again
; PTA: ret i32 7
define internal i32 @direct(ptr %p) {
  store i32 7, ptr %p
  call void @bump_other()
  %again = load i32, ptr %p
  ret i32 %again
}

; CHECK-LABEL: @indirect(
; PLAIN: ret i32 %again
; PTA: ret i32 7
define internal i32 @indirect(ptr %p, i64 %which) {
  %slot = getelementptr ptr, ptr @table, i64 %which
  %callee = load ptr, ptr %slot
  store i32 7, ptr %p
  call void %callee()
  %again = load i32, ptr %p
  ret i32 %again
}

; CHECK-LABEL: @written(
; CHECK: ret i32 %again
define internal i32 @written(ptr %p) {
  store i32 7, ptr %p
  call void @bump_other()
  %again = load i32, ptr %p
  ret i32 %again
}

; CHECK-LABEL: @freed(
; CHECK: ret i32 %again
define internal i32 @freed(ptr %p) {
  store i32 7, ptr %p
  call void @release_mine()
  %again = load i32, ptr %p
  ret i32 %again
}

; CHECK-LABEL: @synchronised(
; CHECK-COUNT-4: load i32, ptr %p
define internal i32 @synchronised(ptr %p) {
  %a = load i32, ptr %p
  call void @lock()
  %b = load i32, ptr %p
  call void @acquire()
  %c = load i32, ptr %p
  call void @unknown()
  %d = load i32, ptr %p
  %ab = mul i32 %a, %b
  %cd = mul i32 %c, %d
  %all = mul i32 %ab, %cd
  ret i32 %all
}

define void @start(i64 %which) {
  %thread = alloca i64
  %mine = call ptr @malloc(i64 4)
  %other = call ptr @malloc(i64 4)
  %shared = call ptr @malloc(i64 4)
  store ptr %mine, ptr @mine
  store ptr %other, ptr @other
  store ptr %shared, ptr @shared
  call i32 @pthread_create(ptr %thread, ptr null, ptr @worker, ptr null)
  call i32 @direct(ptr %mine)
  call i32 @indirect(ptr %mine, i64 %which)
  call i32 @written(ptr %other)
  call i32 @synchronised(ptr %shared)
  call i32 @freed(ptr %mine)
  ret void
}
