use crate::host::Host;
use pta_driver::analyses::Analysis;
use pta_driver::reports;

const PROGRAM: &str = "
@handler = internal global ptr @first
define internal void @first() { ret void }
define i32 @main() {
  %f = load ptr, ptr @handler
  call void %f()
  ret i32 0
}";

fn report(host: &Host, name: &str, parameters: &[&str]) -> String {
    reports::text_of(name, parameters, host.context()).unwrap()
}

#[test]
fn every_points_to_analysis_resolves_a_call() {
    let host = Host::new(PROGRAM, &[("pta-whole-program", "")]);
    for analysis in Analysis::points_to_analyses() {
        let printed = report(&host, "print", &[analysis.name(), "calls"]);
        assert!(printed.starts_with("in main: call -> {first}"), "{analysis:?}: {printed}");
    }
    assert_eq!(host.said.take(), [""; 0]);
}

#[test]
fn every_analysis_can_be_kept_and_forgotten() {
    let host = Host::new(PROGRAM, &[]);
    let context = host.context();
    for analysis in Analysis::all() {
        // SAFETY: the module never changes.
        unsafe { analysis.require(context) };
    }
    host.cache.forget("sfs");
    for analysis in Analysis::all() {
        assert_eq!(host.cache.contains(analysis.name(), context.module), analysis.name() != "sfs");
    }
}

#[test]
fn statistics_and_exports_name_their_assumptions() {
    let host = Host::new(PROGRAM, &[("pta-assume", "fields+calls")]);
    for name in ["pta-stats", "pta-export"] {
        assert!(report(&host, name, &["andersen"]).contains(r#""assumptions":["calls","fields"]"#));
        assert!(report(&Host::new(PROGRAM, &[]), name, &["andersen"]).contains(r#""assumptions":[]"#));
    }
}

#[test]
fn the_host_hears_of_fallbacks_and_unfit_options() {
    let host = Host::new(PROGRAM, &[("pta-budget", "0"), ("pta-selfs-focus", "mian")]);
    report(&host, "print", &["selfs"]);
    let said = host.said.take();
    assert!(said[0].starts_with("warning: andersen spent its step budget"), "{said:?}");
    assert!(said[1].starts_with("error: -pta-selfs-focus: the module defines no function 'mian'"), "{said:?}");
}
