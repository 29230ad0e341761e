//! The pass `guard-calls`: control-flow integrity from pta's callee sets.
//!
//! Before each indirect call, it checks that the pointer is one of the functions that the call may run, and traps
//! otherwise. A program with defined behaviour never traps. A call that may run outside code stays as it is.

use llvm_plugin::inkwell::builder::BuilderError;
use llvm_plugin::inkwell::intrinsics::Intrinsic;
use llvm_plugin::inkwell::llvm_sys::core::{LLVMIsAConstant, LLVMIsAInlineAsm};
use llvm_plugin::inkwell::module::{Linkage, Module};
use llvm_plugin::inkwell::values::{AsValueRef, FunctionValue, InstructionOpcode, InstructionValue, PointerValue};
use llvm_plugin::inkwell::{AddressSpace, IntPredicate};
use llvm_plugin::{LlvmModulePass, ModuleAnalysisManager, PassBuilder, PipelineParsing, PreservedAnalyses};
use pta_llvm_plugin::{Analysis, Error};
use std::collections::HashMap;

#[llvm_plugin::plugin(name = "guard", version = "0.1")]
fn register(builder: &mut PassBuilder) {
    builder.add_module_pipeline_parsing_callback(|name, passes| {
        if name != "guard-calls" {
            return PipelineParsing::NotParsed;
        }
        passes.add_pass(GuardCalls);
        PipelineParsing::Parsed
    });
}

struct GuardCalls;

impl LlvmModulePass for GuardCalls {
    fn run_pass(&self, module: &mut Module, manager: &ModuleAnalysisManager) -> PreservedAnalyses {
        match guard_calls(module, manager) {
            Ok(0) => PreservedAnalyses::All,
            Ok(_) => PreservedAnalyses::None,
            Err(error) => {
                eprintln!("error: guard-calls: {error}");
                std::process::exit(1)
            }
        }
    }
}

/// Returns how many calls it has guarded.
fn guard_calls(module: &Module, manager: &ModuleAnalysisManager) -> Result<usize, Box<dyn std::error::Error>> {
    let analysis = Analysis::shared(module, manager, "combined")?;
    let blocks = module.get_functions().flat_map(|function| function.get_basic_blocks());
    let instructions = blocks.flat_map(|block| block.get_instructions());
    let calls: Vec<_> = instructions.filter_map(|call| Some((call, called_pointer(call)?))).collect();

    // Gather first, and edit afterwards.
    let mut known = Vec::new();
    for &(call, pointer) in &calls {
        match analysis.callees(call) {
            Ok(callees) if !callees.is_unknown => known.push((call, pointer, callees.items)),
            Ok(_) | Err(Error::NoAnswer) => {}
            Err(error) => return Err(error.into()),
        }
    }

    let builder = module.get_context().create_builder();
    let mut checks = HashMap::new();
    for (call, pointer, callees) in &known {
        if !checks.contains_key(callees) {
            checks.insert(callees, define_check(module, callees)?);
        }
        builder.position_before(call);
        builder.build_call(checks[callees], &[(*pointer).into()], "")?;
    }
    eprintln!("guarded {} of {} indirect calls", known.len(), calls.len());
    Ok(known.len())
}

/// What an indirect call calls.
fn called_pointer(instruction: InstructionValue) -> Option<PointerValue> {
    if !matches!(instruction.get_opcode(), InstructionOpcode::Call | InstructionOpcode::Invoke) {
        return None;
    }
    let called = instruction.get_operand(instruction.get_num_operands() - 1)?.left()?.into_pointer_value();
    // SAFETY: any live value may be asked for its class. inkwell has no test for inline assembly.
    let is_fixed = unsafe {
        !LLVMIsAConstant(called.as_value_ref()).is_null() || !LLVMIsAInlineAsm(called.as_value_ref()).is_null()
    };
    (!is_fixed).then_some(called)
}

/// Defines a function that returns if its argument is one of `callees`, and traps if not.
fn define_check<'ctx>(
    module: &Module<'ctx>,
    callees: &[FunctionValue<'ctx>],
) -> Result<FunctionValue<'ctx>, BuilderError> {
    let context = module.get_context();
    let signature = context.void_type().fn_type(&[context.ptr_type(AddressSpace::default()).into()], false);
    let check = module.add_function("guard.check", signature, Some(Linkage::Private));
    let pointer = check.get_first_param().expect("it has one parameter").into_pointer_value();

    let builder = context.create_builder();
    builder.position_at_end(context.append_basic_block(check, "entry"));
    let mut is_allowed = context.bool_type().const_zero();
    for callee in callees {
        let address = callee.as_global_value().as_pointer_value();
        let is_this = builder.build_int_compare(IntPredicate::EQ, pointer, address, "")?;
        is_allowed = builder.build_or(is_allowed, is_this, "")?;
    }
    let allowed = context.append_basic_block(check, "allowed");
    let forbidden = context.append_basic_block(check, "forbidden");
    builder.build_conditional_branch(is_allowed, allowed, forbidden)?;

    builder.position_at_end(allowed);
    builder.build_return(None)?;

    builder.position_at_end(forbidden);
    let trap = Intrinsic::find("llvm.trap").and_then(|trap| trap.get_declaration(module, &[]));
    builder.build_call(trap.expect("LLVM has llvm.trap"), &[], "")?;
    builder.build_unreachable()?;
    Ok(check)
}
