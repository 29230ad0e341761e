; A pass of LLVM's that is on no list gets no answers, as another plugin's would. LLVM 18 does not name its passes unasked.
; DEFINE: %{opt} = %opt -aa-pipeline=basic-aa,andersen-aa -S %s
; RUN: %{opt} -passes='require<andersen-aa>,function(gvn)' | FileCheck %s --check-prefix=LISTED
; RUN: %{opt} -passes='require<andersen-aa>,function(newgvn)' | FileCheck %s --check-prefix=UNLISTED
; LISTED: ret i64 1
; UNLISTED: ret i64 %result

@x = internal global i64 0
@y = internal global i64 0
@to_x = internal global ptr @x
@to_y = internal global ptr @y

define i64 @f() {
  %a = load ptr, ptr @to_x
  %b = load ptr, ptr @to_y
  store i64 1, ptr %a
  store i64 2, ptr %b
  %result = load i64, ptr %a
  ret i64 %result
}

; LLVM's registry, which tells its passes from another plugin's, has every pass of the standard pipelines. One that it
; lacks is printed by the name of its class.
; RUN: opt -print-pipeline-passes -disable-output %s \
; RUN:   -passes='default<O3>,thinlto-pre-link<O3>,thinlto<O3>,lto-pre-link<O3>,lto<O3>' | FileCheck %s --check-prefix=NAMED
; NAMED-NOT: {{[(,][A-Z]}}
