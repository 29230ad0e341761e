use crate::host::options;
use pta_analyses::ir::Assumptions;
use pta_driver::flags::FLAGS;
use pta_driver::options::Options;

#[test]
fn the_last_use_of_a_flag_counts() {
    let settings = [("pta-memory", "1"), ("pta-memory", "3"), ("pta-whole-program", ""), ("pta-assume", "standard")];
    let options = options(&settings).unwrap();
    assert_eq!(options.budget.bytes, Some(3 << 20));
    assert!(options.whole_program);
    assert_eq!(options.assumptions, Some(Assumptions::STANDARD));
}

#[test]
fn a_bad_value_names_the_choices() {
    let error = |name, value| options(&[(name, value)]).err().unwrap();
    assert_eq!(error("pta-threads", "0"), "'0' is not valid; give a whole number of at least 1");
    assert_eq!(error("pta-whole-program", "yes"), "'yes' is not a switch; choose from true, false");
    assert!(error("pta-selfs-regions", "strng").starts_with("unknown strategy 'strng'; choose from strong,"));
    assert!(error("pta-models", "absent.toml").starts_with("cannot read 'absent.toml'"));
}

#[test]
fn a_model_file_is_not_needed_once_it_was_read() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = "format = 1\n[[function]]\nnames = ['mine']\nsignature = 'ptr(ptr)'\neffects = ['return arg0']";
    std::fs::write(&file, text).unwrap();
    let flag = FLAGS.iter().find(|flag| flag.name == "pta-models").unwrap();
    let argument = flag.argument(file.path().as_os_str()).unwrap();
    drop(file);
    let mut options = Options::default();
    (flag.apply)(&mut options, &argument).unwrap();
    assert!(options.models().get("mine").is_some());
}
