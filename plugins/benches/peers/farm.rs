//! The rows for `j124-farm`. They take minutes, so each is one run.

use std::fs;
use std::process::{Command, Stdio};

use crate::Result;
use crate::inputs::{LARGE, SMALL};
use crate::measure::{Cost, Report, cost_of, output_of, run, verdict};

const X264: &str = "x264enc speed-preset=veryfast pass=qual quantizer=23 vbv-buf-capacity=0 key-int-max=60 threads=1";
const FFMPEG_X264: &str = "-c:v libx264 -preset veryfast -crf 23 -g 60";
const LOSSLESS: &str = "x264enc speed-preset=ultrafast pass=quant quantizer=0 threads=1";
const CHUNKS: usize = 1000;

fn cost(command: &str) -> Result<Cost> {
    cost_of(command.split_whitespace())
}

fn farm(arguments: &str, video: &str) -> Result<Cost> {
    cost_of(["j124-farm"].into_iter().chain(arguments.split(' ')).chain(["--video", video]))
}

fn ffmpeg(arguments: &str) -> Result<String> {
    output_of(Command::new("ffmpeg").args(["-v", "error"]).args(arguments.split(' ')))
        .ok_or_else(|| format!("ffmpeg {arguments} failed").into())
}

/// From the mean squared error of all frames.
fn psnr(file: &str) -> Result<f64> {
    let lines = ffmpeg(&format!("-i {file} -i film.mp4 -an -lavfi psnr=f=- -f null -"))?;
    let errors = lines.split(' ').filter_map(|word| word.strip_prefix("mse_avg:")?.parse().ok());
    let errors: Vec<f64> = errors.collect();
    Ok(10.0 * (255.0 * 255.0 * errors.len() as f64 / errors.iter().sum::<f64>()).log10())
}

fn transcode(report: &mut Report, name: &str) -> Result<()> {
    LARGE.prepare()?;
    run(&format!("ffmpeg -v error -y -i {} -t 300 -c copy film.mp4", LARGE.file))?;
    let _ = fs::remove_dir_all("job");
    let ours = farm("run film.mp4 farmed.mp4 --workers 2 --work-dir job", X264)?;
    let single = cost(&format!(
        "taskset -c 0 gst-launch-1.0 -q filesrc location=film.mp4 ! j124demux name=d j124mux name=m send-force-keyunit=false \
         ! filesink location=single.mp4 d.video_0 ! avdec_h264 max-threads=1 ! {X264} ! m.video_0 \
         d.audio_0 ! queue max-size-time=0 max-size-buffers=0 ! m.audio_0"
    ))?;
    report.print(name, ours, ("one pipeline on one core", single), Some(0.56));
    let peer = cost(&format!("ffmpeg -v error -y -i film.mp4 {FFMPEG_X264} -c:a copy peer.mp4"))?;
    report.print(name, ours, ("FFmpeg on both cores", peer), Some(1.0));

    let (plan, join) =
        (farm("plan film.mp4 --work-dir job", X264)?, cost("j124-farm join job again.mp4")?);
    let share = (plan.seconds + join.seconds) / ours.seconds;
    let mut row = |what: &str, ours: String, peer: String, ratio: String, goal: String| {
        report.row([&format!("Farm: {what}"), &ours, &peer, &ratio, &goal, ""]);
    };
    let steps = format!("{:.3} s and {:.3} s", plan.seconds, join.seconds);
    row(
        "plan and join",
        steps,
        "the job".into(),
        format!("{share:.3}"),
        verdict(share < 0.02, "0.02"),
    );
    let [ours, single] =
        [fs::metadata("farmed.mp4")?, fs::metadata("single.mp4")?].map(|it| it.len() as f64 / 1e6);
    let goal = verdict(ours / single <= 1.02, "1.02");
    row(
        "size",
        format!("{ours:.2} MB"),
        format!("one pass {single:.2} MB"),
        format!("{:.3}", ours / single),
        goal,
    );
    let (ours, single) = (psnr("farmed.mp4")?, psnr("single.mp4")?);
    let goal = verdict(single - ours <= 0.1, "-0.1 dB");
    row(
        "PSNR",
        format!("{ours:.2} dB"),
        format!("one pass {single:.2} dB"),
        format!("{:+.2} dB", ours - single),
        goal,
    );
    Ok(())
}

/// Two hours at 29.97 frames a second, which must also come out exact.
fn many_chunks(report: &mut Report, name: &str) -> Result<()> {
    SMALL.prepare()?;
    run(
        "ffmpeg -v error -y -f lavfi -i testsrc2=s=64x48:r=30000/1001 -frames:v 2160 -c:v libx264 -g 36 -sc_threshold 0 piece.mp4",
    )?;
    run(&format!(
        "ffmpeg -v error -y -stream_loop 99 -i piece.mp4 -i {} -map 0:v -map 1:a -c copy hours.mp4",
        SMALL.file
    ))?;
    let _ = fs::remove_dir_all("job");
    farm("plan hours.mp4 --work-dir job --split-every 7207ms", LOSSLESS)?;
    let worker = || Command::new("j124-farm").args(["work", "job"]).stdin(Stdio::null()).spawn();
    for mut worker in [worker()?, worker()?] {
        worker.wait()?;
    }
    let join = cost("j124-farm join job farmed.mp4")?;
    let frames = |file: &str| {
        ffmpeg(&format!("-i {file} -an -fps_mode passthrough -enc_time_base 1/30000 -f framecrc -"))
    };
    let is_exact = frames("farmed.mp4")? == frames("hours.mp4")?
        && fs::exists(format!("job/chunks/{}.mp4", CHUNKS - 1))?;
    let ours = format!("{:.3} s, {}", join.seconds, if is_exact { "exact" } else { "not exact" });
    let goal = verdict(is_exact && join.megabytes < 60.0, "exact, 60 MB");
    report.row([name, &ours, "", "", &goal, &format!("{:.0} MB", join.megabytes)]);
    Ok(())
}

pub fn run_all(report: &mut Report) -> Result<()> {
    type Job = (&'static str, fn(&mut Report, &str) -> Result<()>);
    let jobs: [Job; 2] = [
        ("Farm: two workers, 5 min of 720p", transcode),
        ("Farm: joining 1,000 chunks", many_chunks),
    ];
    jobs.into_iter()
        .try_for_each(|(name, job)| if report.wants(name) { job(report, name) } else { Ok(()) })
}
