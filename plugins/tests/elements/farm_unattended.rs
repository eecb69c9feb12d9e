//! `j124-farm` when things go wrong, and on Slurm.

use std::fs;

use serde_json::Value;

use crate::farm::{LOSSLESS, OPEN, assert_same_film};
use crate::support::*;

/// A frame takes 30 ms, so that there is time to interfere.
const SLOW: &str =
    "--video 'identity sleep-time=30000 ! x264enc pass=quant quantizer=0 speed-preset=ultrafast'";

fn folder(name: &str) -> String {
    let folder = scratch(name);
    fs::create_dir(&folder).unwrap();
    fs::copy(&*OPEN, format!("{folder}/in.mp4")).unwrap();
    folder
}

#[track_caller]
fn assert_fails(folder: &str, line: &str, parts: &[&str]) {
    let (is_ok, said) = shell(&format!("cd {folder} && {line}"));
    assert!(!is_ok && parts.iter().all(|part| said.contains(part)), "{line}: {said}");
    assert!(!fs::exists(format!("{folder}/out.mp4")).unwrap());
}

fn status(folder: &str) -> Value {
    serde_json::from_str(&succeed(&format!("j124-farm status {folder}/job --json"))).unwrap()
}

#[test]
fn the_steps_work_alone_twice_and_with_any_name() {
    let folder = folder("farm_steps");
    let name = "'a b\"$(touch hacked) ! %d.mp4'";
    succeed(&format!(
        "cd {folder} && mv in.mp4 {name} && j124-farm plan {name} --work-dir job --split-every 2s {LOSSLESS} && \
         JOB_COMPLETION_INDEX=1 j124-farm work job"
    ));
    let said = status(&folder);
    assert_eq!([&said["total"], &said["done"]], [3, 1]);
    assert_eq!(said["chunks"][1]["state"], "done");
    assert_fails(
        &folder,
        "j124-farm join job out.mp4",
        &["chunk 0 (video from 00:00:00.000 to 00:00:02.402) is not finished"],
    );
    assert_fails(&folder, "j124-farm work job --index 3", &["no chunk 3"]);
    succeed(&format!(
        "cd {folder}; truncate -s -9 job/chunks/1.mp4; j124-farm work job --index 0 & j124-farm work job --index 0 && wait $! && \
         j124-farm work job && j124-farm join job whole.mp4 && test ! -e hacked"
    ));
    assert_same_film(&format!("{folder}/whole.mp4"), &OPEN);
    assert_fails(&folder, &format!("echo >>{name}; j124-farm join job out.mp4"), &["has changed"]);
    assert_eq!(status(&folder)["input_changed"], true);
    assert_fails(
        &folder,
        "sed -i 's/\"version\": 1/\"version\": 9/' job/plan.json; j124-farm work job",
        &["version 9"],
    );
}

#[test]
fn a_damaged_plan_gets_an_error() {
    let folder = folder("farm_plans");
    succeed(&format!("cd {folder} && j124-farm plan in.mp4 --work-dir job {LOSSLESS}"));
    let path = format!("{folder}/job/plan.json");
    let plan: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    for (place, value) in [
        ("/chunks/0/track", 7),
        ("/chunks/0/start_ns", i64::MIN),
        ("/chunks/0/end_ns", -1),
        ("/chunks/0/run_up_ns", i64::MAX),
        ("/video/size/0", 1 << 30),
    ] {
        let mut damaged = plan.clone();
        *damaged.pointer_mut(place).unwrap() = value.into();
        fs::write(&path, damaged.to_string()).unwrap();
        assert_fails(&folder, "j124-farm work job", &["error: cannot read the plan"]);
    }
}

#[test]
fn a_bad_pipeline_fails_at_the_plan() {
    let folder = folder("farm_bad");
    for (flags, cause) in [
        ("--video nothing", "no element \"nothing\""),
        ("--video 'x264enc speed=1'", "no property \"speed\""),
        ("--video identity", "does it end in an encoder?"),
        (
            "--video 'video/x-raw,width=33,height=33,format=I420 ! x264enc'",
            "--video pipeline fails",
        ),
        ("--audio x264enc", "--audio"),
    ] {
        assert_fails(&folder, &format!("j124-farm run in.mp4 out.mp4 {flags}"), &[cause]);
    }
    assert_fails(
        &folder,
        "echo text >in.txt; j124-farm run in.txt out.mp4",
        &["in.txt: it cannot be read"],
    );
    let unknown = "LC_ALL=C sed s/avc1/xxxx/g in.mp4 >odd.mp4; j124-farm run odd.mp4 out.mp4";
    assert_fails(&folder, unknown, &["the video cannot be decoded"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}

#[test]
fn a_chunk_that_fails_or_loses_frames_is_named() {
    let folder = folder("farm_failing");
    let run = "j124-farm run in.mp4 out.mp4 --work-dir job --workers 1 --split-every 2s";
    assert_fails(
        &folder,
        &format!("{run} --video 'identity error-after=30 ! x264enc'"),
        &[
            "chunk 0 (video from 00:00:00.000 to 00:00:02.402) failed 3 times",
            "Failed after iterations as requested",
        ],
    );
    let said = status(&folder);
    assert_eq!(
        (&said["state"], said["chunks"][0]["errors"].as_array().unwrap().len()),
        (&"failed".into(), 3)
    );
    assert_fails(
        &folder,
        &format!("{run} --video 'identity eos-after=30 ! x264enc'"),
        &["frames where 72 are due"],
    );
}

#[test]
fn killed_workers_and_a_killed_run_lose_only_unfinished_chunks() {
    let folder = folder("farm_killed");
    let run = format!("j124-farm run in.mp4 out.mp4 --workers 1 --split-every 1500ms {SLOW}");
    let chunks = "out.mp4.farm/chunks";
    succeed(&format!(
        "cd {folder}; {run} & run=$!; until test -e {chunks}/0.progress; do sleep .05; done; kill -9 $(cat /proc/$run/task/*/children); \
         until test -e {chunks}/2.progress; do sleep .05; done; kill -9 $run; wait; test ! -e out.mp4 && test -e {chunks}/0.errors && \
         ln {chunks}/1.mp4 kept && {run} --work-dir out.mp4.farm && test kept -ef {chunks}/1.mp4"
    ));
    assert_same_film(&format!("{folder}/out.mp4"), &OPEN);
}

#[test]
fn a_full_disk_is_named_and_the_same_command_resumes() {
    let folder = folder("farm_full");
    let run = format!("j124-farm run in.mp4 out.mp4 --split-every 1500ms {LOSSLESS}");
    assert_fails(
        &folder,
        &format!("trap '' XFSZ; ulimit -f 100; {run}"),
        &["failed 3 times", "File too large"],
    );
    assert_fails(
        &folder,
        &format!("trap '' XFSZ; ulimit -f 700; {run}"),
        &["cannot write", "File too large"],
    );
    succeed(&format!("cd {folder}; {run}"));
    assert_same_film(&format!("{folder}/out.mp4"), &OPEN);
}

#[test]
fn slurm_runs_the_job_and_outlives_a_node() {
    if succeed("id -u") != "0\n" {
        return eprintln!("skipped: Slurm's daemons need root");
    }
    let folder = folder("farm_slurm");
    let job = format!(
        "j124-farm run in.mp4 out.mp4 --engine slurm --work-dir \"the job's\" --split-every 1500ms {SLOW} & \n\
         until test -e the*/chunks/1.progress; do sleep .05; done\n\
         tasks=$(SLURMD_NODENAME=n2 scontrol listpids | awk '$1 > 0 && NR > 1 {{ print $1 }}')\n\
         kill -9 $(cat $SLURM_FOLDER/n2.pid) $tasks\nwait $!\n"
    );
    fs::write(format!("{folder}/job.sh"), job).unwrap();
    succeed(&format!("cd {folder}; {}/../scripts/slurm bash job.sh", env!("CARGO_MANIFEST_DIR")));
    assert_same_film(&format!("{folder}/out.mp4"), &OPEN);
}

#[test]
fn a_folder_never_gives_another_film_nor_takes_the_files_of_others() {
    let folder = folder("farm_reused");
    succeed(&format!(
        "cd {folder} && ffmpeg -v error -i in.mp4 -c copy long.ts -t 1 -c copy short.ts && j124-farm plan long.ts --work-dir job {LOSSLESS} && \
         ! j124-farm plan short.ts --work-dir job --subtitles missing.srt && j124-farm run long.ts long.mp4 --work-dir job {LOSSLESS}"
    ));
    assert_eq!(
        ffmpeg::pictures(&format!("{folder}/long.mp4"), "v:0"),
        ffmpeg::pictures(&OPEN, "v:0")
    );
    assert_fails(
        &folder,
        "cp in.mp4 source.mp4; j124-farm run long.ts out.mp4 --work-dir .",
        &["has a source.mp4"],
    );
}
