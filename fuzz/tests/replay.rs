//! The fuzz targets without a fuzzer: on their seeds, on damaged seeds, and on what was once found.

use j124_fuzz::TARGETS;

#[test]
fn seeds_pass_whole_and_damaged() {
    for target in TARGETS {
        for seed in (target.seeds)() {
            (target.run)(&seed);
            for place in (0..seed.len()).step_by(seed.len() / 100 + 1) {
                let mut damaged = seed.clone();
                damaged[place] ^= [0xff, 0x80, 0x01][place % 3];
                (target.run)(&damaged);
                (target.run)(&seed[..place]);
            }
        }
    }
}

/// A file in `findings` is named after its target and its cause.
#[test]
fn findings_stay_mended() {
    let findings = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/findings")).unwrap();
    for path in findings.map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        println!("{name}");
        let target = TARGETS.iter().find(|target| name.starts_with(target.name)).unwrap();
        (target.run)(&std::fs::read(&path).unwrap());
    }
}
