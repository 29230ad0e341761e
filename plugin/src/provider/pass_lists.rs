//! Which passes get answers, and what becomes of the facts when a pass changes the IR.
//!
//! Invariant: facts live only through passes that are known to keep them true. A pass joins a list with its reason here,
//! and a line in `lit-tests/provider/pass_lists.ll`.

use pta_bridge::llvm::{Opcode, Value, ValueId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PassClass {
    /// Only runs other passes, or is one of ours, which look after the facts themselves.
    Neutral,
    /// Every value that survives it means what it meant. It gets answers, and the facts stay.
    Keeping,
    /// `Keeping`, but it asks nothing, so it is no reason to analyse.
    Silent,
    /// Changes one function, and neither which objects other functions see nor who calls them. It gets no answers, and
    /// the facts about that function's instructions are void.
    Local,
    /// `Local`, unless it changes [`lent_objects`].
    Copying,
    /// Another plugin's. It gets answers, which hold until it changes the IR; then all facts are void.
    Foreign,
    /// Gets no answers, and all facts are void.
    Unlisted,
}

const KEEPING: &[&str] = &[
    // Change nothing.
    "AAEvaluator",
    "LintPass",
    // Replace a value by an equal one, move it, or delete it.
    "DSEPass",
    "EarlyCSEPass",
    "GVNPass",
    "LICMPass",
    // Build new instructions beside the old ones. A scalar loop that stays runs some of its former iterations.
    "LoopVectorizePass",
    "SLPVectorizerPass",
    // Clones a loop, and deletes from each copy what another copy does.
    "pta::DistributeLoopsPass",
];

const SILENT: &[&str] = &[
    "VerifierPass",
    // Add blocks and phis, and run before every loop pass.
    "LCSSAPass",
    "LoopSimplifyPass",
    // Add attributes, alignments and declarations.
    "InferAlignmentPass",
    "InjectTLIMappings",
    "pta::CountAccessesPass",
    // Delete or clone blocks, and replace values by equal ones. An instruction that stays runs some of its former
    // iterations. Full LTO runs these between GVN and the vectorisers.
    "IndVarSimplifyPass",
    "LoopDeletionPass",
    "LoopFullUnrollPass",
    // Puts a new store in the place of two.
    "MergedLoadStoreMotionPass",
];

const LOCAL: &[&str] = &[
    // Merge, split, clone or delete blocks. A call is merged only with one of the same callee.
    "ControlHeightReductionPass",
    "JumpThreadingPass",
    "LoopDistributePass",
    "LoopLoadEliminationPass",
    "LoopRotatePass",
    "LoopSinkPass",
    "LoopUnrollPass",
    "SimplifyCFGPass",
    "pta::UnrollShrunkLoopsPass",
    // Rewrite arithmetic.
    "AlignmentFromAssumptionsPass",
    "ConstraintEliminationPass",
    "CorrelatedValuePropagationPass",
    "DivRemPairsPass",
    "Float2IntPass",
    "InstSimplifyPass",
    "LowerConstantIntrinsicsPass",
    "ReassociatePass",
    "SCCPPass",
    "VectorCombinePass",
    // Marks calls, or turns a recursion into a loop if no callee sees the function's locals.
    "TailCallElimPass",
    // Remove instructions that have no effect.
    "ADCEPass",
    "BDCEPass",
    "DropUnnecessaryAssumesPass",
    // Split or remove only locals whose address no other function sees.
    "PromotePass",
    "SROAPass",
    // The one object that it replaces is a local copy of a constant, by that constant. Neither is written while a callee
    // can see it, and an answer about two reads orders nothing.
    "InstCombinePass",
];

impl PassClass {
    /// `name` is the pass's C++ class. `is_llvms` says that LLVM's own registry lists it.
    pub fn of(name: &str, is_llvms: bool) -> Self {
        let is_container = ["PassManager<", "PassAdaptor", "RequireAnalysisPass<", "InvalidateAnalysisPass<"]
            .iter()
            .any(|part| name.contains(part));
        let is_wrapper = [
            "DevirtSCCRepeatedPass",
            "ModuleInlinerWrapperPass",
            "pta::CachePass",
            "pta::CheckerPass",
            "pta::PluginPass",
        ]
        .contains(&name);
        let is_extra_run = name.starts_with("Extra") && name.contains("PassManager");
        match name {
            _ if is_container || is_wrapper || is_extra_run => PassClass::Neutral,
            _ if KEEPING.contains(&name) || (is_llvms && name.ends_with("PrinterPass")) => PassClass::Keeping,
            _ if SILENT.contains(&name) => PassClass::Silent,
            _ if LOCAL.contains(&name) => PassClass::Local,
            "MemCpyOptPass" => PassClass::Copying,
            _ if is_llvms => PassClass::Unlisted,
            _ => PassClass::Foreign,
        }
    }

    pub fn gets_answers(self) -> bool {
        matches!(self, PassClass::Keeping | PassClass::Foreign)
    }
}

/// A function's locals, and what it passes to its callees. MemCpyOpt puts one object in another's place only by deleting a
/// local or by changing an argument.
pub fn lent_objects(function: Value) -> Vec<ValueId> {
    let mut lent = Vec::new();
    for instruction in function.instructions() {
        if instruction.opcode() == Some(Opcode::LLVMAlloca) {
            lent.push(instruction.id());
        } else if instruction.is_call() && !instruction.called().name().starts_with("llvm.") {
            lent.extend(instruction.args().map(Value::id));
        }
    }
    lent
}
