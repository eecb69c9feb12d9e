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
        ("j124 fragment - in.mp4 --end 1s <in.mp4", "is the input"),
        ("j124 fragment in.mp4 - >>in.mp4", "is the input"),
        ("j124 fragment - - <link.mp4 1<>in.mp4", "is the input"),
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
fn an_output_keeps_its_mode_and_links_to_it_stay() {
    let (folder, fragment) = (scratch("links"), format!("j124 fragment {}", *SOURCE));
    let printed = succeed(&format!(
        "set -e; umask 022; mkdir -p {folder}/sub; cd {folder}; touch private shared; chmod 600 private; \
         chmod 664 shared; ln -s shared link; ln -s sub/hop dangling; ln -s ../new sub/hop; \
         for name in private link dangling; do {fragment} $name; done; \
         cmp private shared; cmp private new; stat -c '%n %a' private shared new; readlink link dangling"
    ));
    assert_eq!(printed, "private 600\nshared 664\nnew 644\nshared\nsub/hop\n");
    assert_valid(&format!("{folder}/new"));
    let (is_ok, printed) = shell(&format!("cd {folder}; ln -s loop loop; {fragment} loop"));
    assert!(!is_ok && printed.contains("symbolic links"), "{printed}");
    assert!(succeed(&format!("cd {folder}; ln new twin; {fragment} new")).contains("hard links"));
}

#[test]
fn any_rights_flag_replaces_the_rights_so_they_can_be_lifted() {
    let file = scratch("lifted.mp4");
    for (flags, is_guarded, count) in [
        ("", true, Some(3)),
        ("--copy-guard", true, None),
        ("--copy-guard=false", false, None),
        ("--limit-count 0", false, None),
        ("--limit-period 0", false, None),
        ("--limit-date ''", false, None),
        ("--copy-guard=false --limit-count 5", true, Some(5)),
    ] {
        let told = succeed(&format!(
            "j124 fragment {flags} {} {file} && j124 inspect --json {file}",
            *SUBTITLED
        ));
        let rights = &serde_json::from_str::<serde_json::Value>(&told).unwrap()["rights"];
        assert_eq!(rights["copy_guard"], is_guarded, "{flags}");
        assert_eq!(rights["limit_count"].as_u64(), count, "{flags}");
    }
}

#[test]
fn check_gives_a_line_of_json_for_an_unreadable_file_too() {
    let (_, printed) = shell(&format!("j124 check --json /no/such/file {} 2>&-", *INDEXED));
    let lines: Vec<serde_json::Value> =
        printed.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(Vec::from_iter(lines.iter().map(|line| &line["conforms"])), [false, true]);
    assert!(lines[0]["error"].as_str().unwrap().contains("No such file"));
}

#[test]
fn a_full_standard_error_changes_no_result() {
    let (cut, file) = (scratch("unheard.mp4"), scratch("unheard_recovered.mp4"));
    succeed(&format!("head -c 99999 {} >{cut}; j124 fragment {cut} {file} 2>/dev/full", *INDEXED));
    assert_valid(&file);
    assert_eq!(succeed("j124 inspect /no/such/file 2>/dev/full; echo -n $?"), "2");
}

#[test]
fn a_text_sample_over_the_limit_is_dropped_with_a_warning() {
    let (file, output) = (scratch("huge_cue.mp4"), scratch("huge_cue_dropped.mp4"));
    let cues = picture::file_of("1\n00:00:00,000 --> 00:00:02,000\nHello\n");
    let source = ffmpeg::make(
        "huge_cue_source.mp4",
        &format!("-i {} -f srt -i {cues} -c copy -c:s mov_text -movflags faststart", *SOURCE),
    );
    // The text track is the last, and its first sample comes to reach into the padding.
    let mut bytes = std::fs::read(source).unwrap();
    let header = &bytes[..top_level(&bytes).last().unwrap().1];
    let first_size = header.windows(4).rposition(|kind| kind == b"stsz").unwrap() + 16;
    bytes[first_size..][..4].copy_from_slice(&2_000_000_u32.to_be_bytes());
    bytes.extend([&3_000_000_u32.to_be_bytes()[..], b"free", &vec![0; 2_999_992]].concat());
    std::fs::write(&file, bytes).unwrap();
    for line in [format!("j124 fragment {file} {output}"), format!("j124 inspect {file}")] {
        assert!(succeed(&line).contains("text sample has 2000000 bytes"), "{line}");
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
#[ignore = "needs ../shared/media"]
fn real_files_of_other_writers_become_conforming() {
    let folder = shared_media();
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
