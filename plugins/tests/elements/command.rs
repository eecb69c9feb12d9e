//! `j124 inspect`, `check` and `fragment`.

use crate::support::*;

fn status(line: &str) -> String {
    succeed(&format!("{line} &>/dev/null; echo -n $?"))
}

#[test]
fn inspect_gives_json() {
    let told: serde_json::Value =
        serde_json::from_str(&succeed(&format!("j124 inspect --json {}", *SUBTITLED))).unwrap();
    assert_eq!(told["rights"]["limit_count"], 3);
    assert_eq!(told["tracks"][0]["samples"], 500);
    assert_eq!(
        told["cues"][0],
        serde_json::json!({"track": 3, "flow": null, "start": 4.0, "end": 9.0, "text": "long & cue"})
    );
    assert_eq!(
        told["fragments"].as_array().unwrap().len(),
        box_order(&SUBTITLED).matches("mdat").count()
    );
    assert_eq!(told["boxes"][2]["children"][0]["type"], "mvhd");
}

#[test]
fn check_tells_conforming_from_broken_from_unreadable() {
    assert_eq!(status(&format!("j124 check {} {} {}", *INDEXED, *STREAMED, *SUBTITLED)), "0");
    assert_eq!(status(&format!("j124 check {} {}", *SOURCE, *INDEXED)), "1");
    assert_eq!(status(&format!("j124 check /no/such/file {}", *SOURCE)), "2");
    assert!(
        shell(&format!("j124 check {}", *SOURCE))
            .1
            .contains("byte 0: error: there is no CopyGuardBox (clause 6.3.1")
    );
}

#[test]
fn fragment_works_on_files_and_quietly_in_pipes() {
    let (input, file) = (&*SOURCE, scratch("command.mp4"));
    for line in [
        format!("j124 fragment {input} {file} --begin 0:03.5 --end 17s"),
        format!("j124 fragment {input} {file} --begin 3 --end 16.1 --fragment-duration 0"),
        format!("cat {input} | j124 fragment - - --begin 3999ms --end 17 | cat >{file}"),
        format!(
            "j124 fragment <(cat {}) - --begin 3 --end 17 --fragment-duration 0 >{file}",
            *STREAMED
        ),
    ] {
        assert_eq!(succeed(&line), "");
        assert_is_excerpt(&file, 3.0..17.0);
    }
}

#[test]
fn a_recording_cut_anywhere_is_recovered() {
    let (bytes, cut, file) =
        (std::fs::read(&*INDEXED).unwrap(), scratch("crashed.mp4"), scratch("recovered.mp4"));
    for percent in [7, 38, 50, 93] {
        std::fs::write(&cut, &bytes[..bytes.len() * percent / 100]).unwrap();
        assert!(succeed(&format!("j124 fragment {cut} {file}")).contains("warning"));
        assert_valid(&file);
        let kept = ffmpeg::packets(&file, "v:0");
        assert!(kept.len() + 25 >= 5 * percent, "{} frames of {percent}%", kept.len());
        assert_same_packets(&kept, &ffmpeg::packets(&SOURCE, "v:0")[..kept.len()], 0.001, &file);
    }
}

#[test]
fn a_failure_leaves_input_and_output_as_they_were() {
    let folder = scratch("careful");
    succeed(&format!(
        "mkdir {folder} && cd {folder} && cp {} in.mp4 && ln -s in.mp4 link.mp4 && echo old >out.mp4",
        *SOURCE
    ));
    for (line, reason) in [
        ("j124 fragment in.mp4 link.mp4", "is the input"),
        ("j124 fragment in.mp4 out.mp4 --begin 1h", "past the end"),
        ("j124 fragment out.mp4 new.mp4", "out.mp4: "),
        ("j124 fragment in.mp4 /dev/full", "No space left"),
        ("trap '' XFSZ; ulimit -f 50; j124 fragment in.mp4 out.mp4", "cannot write out.mp4"),
    ] {
        let (is_ok, printed) = shell(&format!("cd {folder}; {line}"));
        assert!(!is_ok && printed.contains(reason), "{line}: {printed}");
        assert_eq!(
            succeed(&format!("cd {folder}; cmp in.mp4 {}; ls -A; cat out.mp4", *SOURCE)),
            "in.mp4\nlink.mp4\nout.mp4\nold\n"
        );
    }
}

#[test]
fn a_killed_command_leaves_no_file() {
    let folder = scratch("killed_command");
    std::fs::create_dir(&folder).unwrap();
    let mut j124 = command("j124")
        .args(["fragment", "-", &format!("{folder}/out.mp4")])
        .stdin(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    // More than a pipe holds, so the command is at work when this returns.
    let input = std::fs::read(&*STREAMED).unwrap();
    assert!(input.len() > 200_000);
    std::io::Write::write_all(j124.stdin.as_mut().unwrap(), &input).unwrap();
    j124.kill().unwrap();
    j124.wait().unwrap();
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn real_files_of_other_writers_become_conforming() {
    let Some(folder) = shared_media() else { return };
    let files = succeed(&format!(
        "find {} -name '*.mp4' -o -name '*.3gp' -o -name '*.mov' -o -name '*.m4?'",
        folder.display()
    ));
    let output = scratch("real_fragmented.mp4");
    let converted = files.lines().filter(|file| {
        let (is_ok, printed) = shell(&format!("j124 fragment '{file}' {output}"));
        assert!(is_ok || printed.contains("error: "), "{file}: {printed}");
        is_ok && !succeed(&format!("j124 check {output} # {file}")).is_empty()
    });
    assert!(converted.count() * 2 > files.lines().count());
}
