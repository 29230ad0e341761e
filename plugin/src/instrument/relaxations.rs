//! The smaller sets of assumptions by which the running program finds the one that it has broken.
//!
//! The library has no rule for any one assumption. A miss is blamed on the one without which the analysis is right.

use pta_analyses::ir::Assumptions;

pub struct Relaxation {
    pub assumptions: Assumptions,
    /// What a message says has been broken, if the analysis is right under these.
    pub blame: String,
}

/// All but one, for each of `assumed`. If there are several, the last has none, for a miss that no one explains.
pub fn relaxations(assumed: Assumptions) -> Vec<Relaxation> {
    let names = assumed.names();
    let without = |dropped: &&str| {
        let kept: Vec<_> = names.iter().copied().filter(|name| name != dropped).chain(["none"]).collect();
        let assumptions = kept.join("+").parse().expect("these are the names of assumptions");
        Relaxation { assumptions, blame: format!("the assumption '{dropped}'") }
    };
    let mut relaxations: Vec<_> = names.iter().map(without).collect();
    if names.len() > 1 {
        let blame = format!("more than one of the assumptions '{assumed}'");
        relaxations.push(Relaxation { assumptions: Assumptions::NONE, blame });
    }
    relaxations
}
