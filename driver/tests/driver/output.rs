use pta_driver::output::{Output, Stream};
use std::fs;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::path::Path;

#[test]
fn a_file_is_untouched_and_alone_until_the_report_is_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report");
    fs::write(&path, "earlier").unwrap();
    let mut output = Output::open(Some(&path), Stream::Output).unwrap();
    write!(output, "{}", "x".repeat(100_000));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
    output.finish().unwrap();
    assert_eq!(fs::read(&path).unwrap().len(), 100_000);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_stream_is_written_where_it_stands() {
    let mut log = tempfile::NamedTempFile::new().unwrap();
    write!(log, "before ").unwrap();
    let path = format!("/dev/fd/{}", log.as_raw_fd());
    let mut output = Output::open(Some(Path::new(&path)), Stream::Output).unwrap();
    write!(output, "report ");
    output.finish().unwrap();
    write!(log, "after").unwrap();
    assert_eq!(fs::read_to_string(&log).unwrap(), "before report after");
}
