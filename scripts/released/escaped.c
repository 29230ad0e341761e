#include <llvm-c/BitReader.h>
#include <llvm-c/Core.h>
#include <pta/pta.h>
#include <stdio.h>

int main(void) {
  LLVMMemoryBufferRef input;
  LLVMModuleRef module;
  char *message;
  if (LLVMCreateMemoryBufferWithSTDIN(&input, &message) ||
      LLVMParseBitcodeInContext2(LLVMContextCreate(), input, &module))
    return 1;

  pta_result *result;
  const pta_object *objects;
  size_t count;
  pta_status status = pta_analyse(module, "andersen", &result);
  if (status || (status = pta_objects(result, &objects, &count)))
    return puts(pta_status_text(status)), 1;
  for (size_t i = 0; i < count; i++)
    printf("%s %s\n", objects[i].name, objects[i].is_escaped ? "escapes" : "is private");
  pta_release(result);
}
