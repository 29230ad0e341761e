// Usage: ask FILE.ll ANALYSIS PREFIX [OPTION...]
//
// Puts each question "; PREFIX: QUESTION => ANSWER" of the file to the C API, and prints it with the real answer.
// A value is @global, function%local, function#N for its Nth instruction, or one of those followed by .N for an operand.
// NULL is a null reference, `junk` an address that holds nothing, and `foreign` a global of another module.
#include "pta/pta.h"

#include <inttypes.h>
#include <llvm-c/Core.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/Support.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static LLVMModuleRef module;
static LLVMValueRef foreign;
static pta_result *result;
static const pta_object *objects;
static size_t object_count;

static char *word(void) { return strtok(NULL, " "); }

static uint64_t size(void) {
  const char *text = word();
  return strcmp(text, "any") ? strtoull(text, NULL, 10) : PTA_ANY_SIZE;
}

static const char *name_of(LLVMValueRef value) { return LLVMGetValueName2(value, &(size_t){0}); }

static LLVMValueRef local(LLVMValueRef function, char sigil, const char *name) {
  int index = 0;
  for (LLVMValueRef it = LLVMGetFirstParam(function); it; it = LLVMGetNextParam(it))
    if (sigil == '%' && !strcmp(name_of(it), name))
      return it;
  for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function); block; block = LLVMGetNextBasicBlock(block))
    for (LLVMValueRef it = LLVMGetFirstInstruction(block); it; it = LLVMGetNextInstruction(it))
      if (sigil == '%' ? !strcmp(name_of(it), name) : index++ == atoi(name))
        return it;
  abort();
}

static LLVMValueRef value_named(char *text) {
  if (!strcmp(text, "NULL") || !strcmp(text, "junk") || !strcmp(text, "foreign"))
    return *text == 'N' ? NULL : *text == 'j' ? (LLVMValueRef)8 : foreign;
  char *operand = strchr(text, '.'), *name = strpbrk(text, "@%#"), sigil = *name;
  if (operand)
    *operand++ = 0;
  *name++ = 0;
  LLVMValueRef found = sigil == '@' ? LLVMGetNamedGlobal(module, name) : NULL;
  if (!found)
    found = sigil == '@' ? LLVMGetNamedFunction(module, name) : local(LLVMGetNamedFunction(module, text), sigil, name);
  return operand ? LLVMGetOperand(found, atoi(operand)) : found;
}

static LLVMValueRef value(void) { return value_named(word()); }

/// One past the last object, if none has the name.
static size_t object(void) {
  const char *name = word();
  size_t index = 0;
  while (index < object_count && strcmp(objects[index].name, name))
    index++;
  return index;
}

static void print_flags(uint32_t flags) {
  static const char *const names[] = {"unknown", "degraded", "undefined", "must"};
  for (int bit = 0; bit < 4; bit++)
    if (flags >> bit & 1)
      printf(" %s", names[bit]);
}

static void print_target(pta_target it) {
  printf("%s+%" PRId64, objects[it.object].name, it.phase);
  if (it.stride)
    printf("/%" PRId64 "%s%s", it.stride, it.low == INT64_MIN ? "<" : "", it.high == INT64_MAX ? ">" : "");
}

static void print_set(pta_set set) {
  printf(" {");
  for (size_t i = 0; i < set.count; i++)
    printf(i ? " " : ""), print_target(set.targets[i]);
  printf("}"), print_flags(set.flags);
}

/// A value without a name is given by its place in its block.
static void print_value(LLVMValueRef value) {
  int index = 0;
  if (*name_of(value)) {
    printf("%s", name_of(value));
    return;
  }
  for (LLVMValueRef it = value; (it = LLVMGetPreviousInstruction(it));)
    index++;
  printf("%s#%d", LLVMGetBasicBlockName(LLVMGetInstructionParent(value)), index);
}

static void print_values(pta_values list) {
  printf(" {");
  for (size_t i = 0; i < list.count; i++)
    printf(i ? " " : ""), print_value(list.values[i]);
  printf("}"), print_flags(list.flags);
}

static void print_object(pta_object it) {
  static const char *const kinds[] = {"global", "constant", "function", "stack", "heap", "library"};
  printf(" %s from %s size %" PRId64 "%s", kinds[it.kind], it.origin ? name_of(it.origin) : "nothing", (int64_t)it.size,
         it.is_escaped ? " escaped" : "");
}

static pta_status live_pointers(void) {
  LLVMValueRef before = value(), calls[4];
  size_t count = 0;
  for (char *call; (call = word());)
    calls[count++] = value_named(call);
  pta_live_list list;
  pta_status status = pta_live_pointers(result, before, count ? calls : NULL, count, &list);
  for (const pta_live *it = list.pointers; it != list.pointers + list.count; it++) {
    printf(" [");
    if (it->value)
      print_value(it->value);
    else
      print_target(it->place), printf(":%" PRIu64, it->size);
    print_set(it->targets), printf("]");
  }
  print_flags(list.flags);
  return status;
}

static pta_status dependences(void) {
  pta_dependence_list list;
  pta_status status = pta_dependences(result, value(), &list);
  for (const pta_dependence *it = list.dependences; it != list.dependences + list.count; it++) {
    printf(" [%.*s", (int)it->loads, "********"), print_value(it->from);
    for (size_t i = 0; i < it->branch_count; i++) {
      printf(" if "), print_value(it->branches[i].branch);
      printf(" %s %zu", it->branches[i].is_taken ? "takes" : "skips", it->branches[i].successor);
    }
    printf("]");
  }
  print_flags(list.flags);
  return status;
}

/// Every function, with each of its pointers null in turn.
static pta_status pass_nulls(LLVMValueRef call, LLVMValueRef pointer) {
  pta_result *other = result;
  const pta_object *table;
  size_t count;
  pta_set set;
  pta_values list;
  bool a, b;
  const pta_status statuses[] = {
      pta_get(NULL, (pta_manager *)8, "sfs", &other),
      pta_get(module, NULL, "sfs", &other),
      pta_get(module, (pta_manager *)8, NULL, &other),
      pta_get(module, (pta_manager *)8, "sfs", NULL),
      pta_analyse(NULL, "sfs", &other),
      pta_analyse(module, NULL, &other),
      pta_analyse(module, "sfs", NULL),
      pta_objects(NULL, &table, &count),
      pta_objects(result, NULL, &count),
      pta_objects(result, &table, NULL),
      pta_points_to(NULL, pointer, &set),
      pta_points_to(result, pointer, NULL),
      pta_points_to_within(NULL, pointer, 1, &set),
      pta_points_to_within(result, pointer, 1, NULL),
      pta_pointers_to(NULL, 0, &list),
      pta_pointers_to(result, 0, NULL),
      pta_alias(NULL, pointer, 1, pointer, 1, &a),
      pta_alias(result, pointer, 1, pointer, 1, NULL),
      pta_mod_ref(NULL, call, pointer, 1, &a, &b),
      pta_mod_ref(result, call, pointer, 1, NULL, &b),
      pta_mod_ref(result, call, pointer, 1, &a, NULL),
      pta_callees(NULL, call, &list),
      pta_callees(result, call, NULL),
      pta_all_callees(NULL, call, &list),
      pta_all_callees(result, call, NULL),
      pta_object_of(NULL, pointer, &count),
      pta_object_of(result, pointer, NULL),
      pta_readers(NULL, 0, &list),
      pta_readers(result, 0, NULL),
      pta_writers(NULL, 0, &list),
      pta_writers(result, 0, NULL),
      pta_live_pointers(NULL, call, NULL, 0, &(pta_live_list){0}),
      pta_live_pointers(result, call, NULL, 1, &(pta_live_list){0}),
      pta_live_pointers(result, call, NULL, 0, NULL),
      pta_dependences(NULL, call, &(pta_dependence_list){0}),
      pta_dependences(result, call, NULL),
  };
  for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++)
    if (statuses[i] != PTA_NULL)
      printf(" call %zu gave %d", i, statuses[i]);
  pta_release(other);
  return other ? PTA_OK : PTA_NULL;
}

static pta_status answer(const char *question) {
  pta_status status = PTA_OK;
  pta_set set;
  pta_values list;
  bool reads, writes;
  if (!strcmp(question, "object")) {
    print_object(objects[object()]);
  } else if (!strcmp(question, "points-to")) {
    status = pta_points_to(result, value(), &set), print_set(set);
  } else if (!strcmp(question, "within")) {
    uint64_t edges = size();
    status = pta_points_to_within(result, value(), edges, &set), print_set(set);
  } else if (!strcmp(question, "pointers-to")) {
    status = pta_pointers_to(result, object(), &list), print_values(list);
  } else if (!strcmp(question, "callees")) {
    status = pta_callees(result, value(), &list), print_values(list);
  } else if (!strcmp(question, "all-callees")) {
    status = pta_all_callees(result, value(), &list), print_values(list);
  } else if (!strcmp(question, "object-of")) {
    size_t index;
    status = pta_object_of(result, value(), &index), printf(" %s", index == SIZE_MAX ? "none" : objects[index].name);
  } else if (!strcmp(question, "readers")) {
    status = pta_readers(result, object(), &list), print_values(list);
  } else if (!strcmp(question, "writers")) {
    status = pta_writers(result, object(), &list), print_values(list);
  } else if (!strcmp(question, "alias")) {
    LLVMValueRef a = value();
    uint64_t a_size = size();
    LLVMValueRef b = value();
    status = pta_alias(result, a, a_size, b, size(), &reads), printf(reads ? " may" : " no");
  } else if (!strcmp(question, "mod-ref")) {
    LLVMValueRef call = value(), pointer = value();
    status = pta_mod_ref(result, call, pointer, size(), &reads, &writes);
    printf(" %c%c", reads ? 'r' : '-', writes ? 'w' : '-');
  } else if (!strcmp(question, "live")) {
    status = live_pointers();
  } else if (!strcmp(question, "dependences")) {
    status = dependences();
  } else if (!strcmp(question, "nulls")) {
    LLVMValueRef call = value();
    status = pass_nulls(call, value());
  } else if (!strcmp(question, "add")) {
    LLVMAddGlobal(module, LLVMInt8TypeInContext(LLVMGetModuleContext(module)), word()), printf(" done");
  } else if (!strcmp(question, "erase")) {
    LLVMInstructionEraseFromParent(value()), printf(" done");
  } else {
    abort();
  }
  return status;
}

int main(int count, const char **arguments) {
  const char *path = arguments[1], *analysis = arguments[2];
  char line[400], prefix[40], *message;
  snprintf(prefix, sizeof prefix, "; %s: ", arguments[3]);
  // The options before `--` are the command line's, and those after it are given directly.
  int split = 4;
  while (split < count && strcmp(arguments[split], "--"))
    split++;
  LLVMParseCommandLineOptions(split - 3, arguments + 3, "");

  LLVMContextRef context = LLVMContextCreate();
  LLVMMemoryBufferRef buffer;
  if (LLVMCreateMemoryBufferWithContentsOfFile(path, &buffer, &message) ||
      LLVMParseIRInContext(context, buffer, &module, &message))
    return puts(message), 2;
  foreign = LLVMAddGlobal(LLVMModuleCreateWithNameInContext("other", context), LLVMInt8TypeInContext(context), "x");

  message = NULL;
  pta_status status =
      split == count ? pta_analyse(module, analysis, &result)
                     : pta_analyse_with(module, analysis, arguments + split + 1, count - split - 1, &result, &message);
  if (message)
    puts(message), LLVMDisposeMessage(message);
  if (status)
    return puts(pta_status_text(status)), 1;
  pta_objects(result, &objects, &object_count);
  for (FILE *file = fopen(path, "r"); fgets(line, sizeof line, file);) {
    char *question = line + strlen(prefix), *arrow = strstr(line, " =>");
    if (strncmp(line, prefix, strlen(prefix)) || !arrow)
      continue;
    *arrow = 0;
    printf("%s =>", question);
    status = answer(strtok(question, " "));
    printf(status ? " (%s)\n" : "\n", pta_status_text(status));
  }

  // The result outlives its module.
  LLVMContextDispose(context);
  pta_set set;
  status = pta_points_to(result, foreign, &set);
  pta_release(result);
  return status != PTA_STALE;
}
