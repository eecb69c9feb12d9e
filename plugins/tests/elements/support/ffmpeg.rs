//! FFmpeg as a maker and a second reader of files.

use std::process::Command;

use serde_json::Value;

use super::{Packet, scratch};

fn output(command: &mut Command) -> (Vec<u8>, String) {
    let output = command.output().unwrap();
    let complaints = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{command:?}: {complaints}");
    (output.stdout, complaints)
}

pub fn make(name: &str, arguments: &str) -> String {
    let file = scratch(name);
    output(
        Command::new("ffmpeg")
            .args(["-v", "error", "-y"])
            .args(arguments.split_whitespace())
            .arg(&file),
    );
    file
}

/// What FFmpeg writes to standard output from `file`. It must not complain.
pub fn convert(before: &str, file: &str, after: &str) -> Vec<u8> {
    let mut command = Command::new("ffmpeg");
    command.args(["-v", "error"]).args(before.split_whitespace()).args(["-i", file]);
    let (bytes, complaints) = output(command.args(after.split_whitespace()).arg("-"));
    assert_eq!(complaints, "", "{file}");
    bytes
}

pub fn probe(file: &str, arguments: &str) -> Value {
    let mut command = Command::new("ffprobe");
    command.args(["-v", "error", "-of", "json"]).args(arguments.split_whitespace()).arg(file);
    serde_json::from_slice(&output(&mut command).0).unwrap()
}

pub fn number(value: &Value) -> f64 {
    value.as_str().unwrap().parse().unwrap()
}

pub fn duration(file: &str) -> f64 {
    number(&probe(file, "-show_format")["format"]["duration"])
}

/// The packets of one stream, such as `v:0`.
pub fn packets(file: &str, stream: &str) -> Vec<Packet> {
    let probed =
        probe(file, &format!("-select_streams {stream} -show_packets -show_data_hash md5"));
    let packets = probed["packets"].as_array().unwrap().iter();
    let packet = |packet: &Value| Packet {
        pts: number(&packet["pts_time"]),
        is_key: packet["flags"].as_str().unwrap().starts_with('K'),
        md5: packet["data_hash"].as_str().unwrap().trim_start_matches("MD5:").to_owned(),
    };
    packets.map(packet).collect()
}

/// A checksum of each picture that is decoded from one stream, such as `v:0`.
pub fn pictures(file: &str, stream: &str) -> Vec<String> {
    let mut command = Command::new("ffmpeg");
    command.args(["-v", "error", "-i", file, "-map", &format!("0:{stream}")]);
    let (list, _) = output(command.args("-fps_mode passthrough -f framemd5 -".split(' ')));
    let lines = str::from_utf8(&list).unwrap().lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| line.rsplit(' ').next().unwrap().to_owned()).collect()
}

/// One line for each stream: its codec, its language, and `default` if it is one.
pub fn streams(file: &str) -> Vec<String> {
    let line = |stream: &Value| {
        let [codec, language] = [&stream["codec_name"], &stream["tags"]["language"]]
            .map(|it| it.as_str().unwrap_or("-"));
        format!(
            "{codec} {language}{}",
            if stream["disposition"]["default"] == 1 { " default" } else { "" }
        )
    };
    probe(file, "-show_streams")["streams"].as_array().unwrap().iter().map(line).collect()
}

/// The times at which the packets of one stream show, in order.
pub fn times(file: &str, stream: &str) -> Vec<f64> {
    let mut times = Vec::from_iter(packets(file, stream).iter().map(|packet| packet.pts));
    times.sort_by(f64::total_cmp);
    times
}

/// One stream as mono at 48 kHz.
pub fn sound(file: &str, stream: &str) -> Vec<i16> {
    let bytes = convert("", file, &format!("-map 0:{stream} -ac 1 -ar 48000 -f s16le"));
    bytes.as_chunks().0.iter().copied().map(i16::from_le_bytes).collect()
}
