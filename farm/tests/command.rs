//! What needs no media. The rest is tested beside the elements.

use std::process::Command;

#[test]
fn every_step_has_a_manual_page() {
    let folder = tempfile::tempdir().unwrap();
    let status =
        Command::new(env!("CARGO_BIN_EXE_j124-farm")).arg("man").arg(folder.path()).status();
    assert!(status.unwrap().success());
    for step in ["run", "plan", "work", "status", "join"] {
        let page =
            std::fs::read_to_string(folder.path().join(format!("j124-farm-{step}.1"))).unwrap();
        assert!(page.contains(".SH SYNOPSIS"), "{page}");
    }
}
