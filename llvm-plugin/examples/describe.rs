//! The pass `describe<ANALYSIS[;OPTION...]>`, which prints what the analysis says of each named instruction and object.
//!
//! With options it has a result of its own, and without any it shares the pipeline's.

use llvm_plugin::inkwell::module::Module;
use llvm_plugin::inkwell::values::{InstructionOpcode, InstructionValue, PointerValue};
use llvm_plugin::{LlvmModulePass, ModuleAnalysisManager, PassBuilder, PipelineParsing, PreservedAnalyses};
use pta_llvm_plugin::{Analysis, Answer, Error, Object, ObjectId, Place, Target};

#[llvm_plugin::plugin(name = "describe", version = "0.1")]
fn register(builder: &mut PassBuilder) {
    builder.add_module_pipeline_parsing_callback(|name, passes| {
        let Some(parameters) = name.strip_prefix("describe<").and_then(|rest| rest.strip_suffix('>')) else {
            return PipelineParsing::NotParsed;
        };
        passes.add_pass(Describe(parameters.to_owned()));
        PipelineParsing::Parsed
    });
}

struct Describe(String);

impl LlvmModulePass for Describe {
    fn run_pass(&self, module: &mut Module, manager: &ModuleAnalysisManager) -> PreservedAnalyses {
        let analysis = match self.0.split_once(';') {
            None => Analysis::shared(module, manager, &self.0),
            Some((name, options)) => Analysis::with_options(module, name, &options.split(';').collect::<Vec<_>>()),
        };
        match analysis {
            Ok(analysis) => describe(module, &analysis),
            Err(error) => eprintln!("no result: {error}"),
        }
        PreservedAnalyses::All
    }
}

/// Prints an answer. An analysis that does not take the query prints nothing.
fn show<T>(subject: &str, query: &str, answer: Result<Answer<T>, Error>, text: impl Fn(&T) -> String) {
    let Ok(answer) = answer else { return };
    let mut words: Vec<_> = answer.items.iter().map(text).collect();
    if answer.is_unknown {
        words.push("unknown".into());
    }
    if answer.is_degraded {
        words.push("degraded".into());
    }
    eprintln!("{subject} {query}: {}", words.join(", "));
}

fn target_text(objects: &[Object], target: &Target) -> String {
    let offset = target.offsets.low.map_or("any".into(), |low| low.to_string());
    format!("{}+{offset}", objects[target.object.0].name)
}

fn describe<'ctx>(module: &Module<'ctx>, analysis: &Analysis<'ctx>) {
    let objects = analysis.objects().unwrap_or_default();
    for global in module.get_globals() {
        let Ok(id @ ObjectId(index)) = analysis.object_of(global) else { continue };
        let Object { name, kind, size, is_escaped, .. } = &objects[index];
        eprintln!("{name}: {kind:?} of {size:?} bytes{}", if *is_escaped { ", escaped" } else { "" });
        show(name, "has pointers", analysis.pointers_to(id), |value| value.name());
        show(name, "is read by", analysis.readers(id), |value| value.name());
        show(name, "is written by", analysis.writers(id), |value| {
            value.as_instruction().map_or_else(|| value.name(), |it| format!("{:?}", it.get_opcode()))
        });
    }
    for block in module.get_functions().flat_map(|function| function.get_basic_blocks()) {
        for instruction in block.get_instructions() {
            if let Some(name) = instruction.get_name().filter(|name| !name.is_empty()) {
                describe_instruction(&name.to_string_lossy(), instruction, analysis, &objects);
            }
        }
    }
}

fn describe_instruction<'ctx>(
    name: &str,
    instruction: InstructionValue<'ctx>,
    analysis: &Analysis<'ctx>,
    objects: &[Object<'ctx>],
) {
    let target = |target: &Target| target_text(objects, target);
    if let Ok(pointer) = PointerValue::try_from(instruction) {
        show(name, "points to", analysis.points_to(pointer), target);
        show(name, "points at once to", analysis.points_to_within(pointer, 0), target);
    }
    if instruction.get_opcode() == InstructionOpcode::Call {
        show(name, "calls", analysis.all_callees(instruction), |callee| callee.get_name().to_string_lossy().into());
    }
    for object in objects {
        let Some(address) = object.origin.and_then(|origin| origin.as_pointer()) else { continue };
        if analysis.mod_ref(instruction, address, object.size).is_ok_and(|effect| effect.writes) {
            eprintln!("{name} may write {}", object.name);
        }
        let pointer = PointerValue::try_from(instruction);
        if pointer.is_ok_and(|pointer| analysis.may_alias(pointer, Some(1), address, None) == Ok(true)) {
            eprintln!("{name} may alias {}", object.name);
        }
    }
    show(name, "has live", analysis.live_pointers(instruction, &[]), |live| {
        let place = match live.place {
            Place::Register(value) => value.name(),
            Place::Memory(start, size) => format!("{}:{size}", target(&start)),
        };
        let targets: Vec<_> = live.targets.items.iter().map(target).collect();
        format!("{place} {} {}", if live.is_must { "=" } else { "in" }, targets.join(" "))
    });
    show(name, "depends on", analysis.dependences(instruction), |dependence| {
        let branches: Vec<_> = dependence.branches.iter().map(|it| (it.successor, it.is_taken)).collect();
        format!("'{}' through {} loads if {branches:?}", dependence.from.name(), dependence.loads)
    });
}
