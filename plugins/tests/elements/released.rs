//! What users wrote against a release, or stored with it, works today. See `tests/released`.

use std::fs;

use gst::glib;
use gst::prelude::*;

use crate::support::capture::{Capture, piped};
use crate::support::server::Served;
use crate::support::*;

fn releases() -> Vec<String> {
    let entries = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/released")).unwrap();
    let folders = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir());
    let folders = Vec::from_iter(folders.map(|path| path.to_str().unwrap().to_owned()));
    assert!(!folders.is_empty());
    folders
}

/// The lines of a pinned file. An empty one fails, and leaves `today` where it can be copied from.
fn pinned(file: &str, today: &[String]) -> Vec<String> {
    let lines = Vec::from_iter(fs::read_to_string(file).unwrap().lines().map(str::to_owned));
    let copy = scratch(file.rsplit('/').next().unwrap());
    fs::write(&copy, today.join("\n") + "\n").unwrap();
    assert!(!lines.is_empty(), "{file} is empty; today's content is in {copy}");
    lines
}

fn element_surface(factory: &gst::ElementFactory) -> Vec<String> {
    let (name, element) = (factory.name(), factory.create().build().unwrap());
    let mut lines = vec![format!("element {name} {} {}", element.type_(), factory.klass())];
    lines.push(format!("rank {name} {}", i32::from(factory.rank())));
    let interfaces = element.type_().interfaces();
    lines.extend(interfaces.iter().map(|interface| format!("interface {name} {interface}")));
    for pad in factory.static_pad_templates() {
        let place = format!("{name} {} {:?}", pad.name_template(), pad.presence());
        for (fields, features) in pad.caps().iter_with_features() {
            let caps = gst::Caps::from_iter([(fields.to_owned(), features.to_owned())]);
            lines.push(format!("caps {place} = {caps}"));
        }
        lines.push(format!("pad {place} {:?}", pad.direction()));
    }
    let is_ours = |property: &&glib::ParamSpec| {
        !property.owner_type().name().starts_with("GstRTPBase")
            && !["GstObject", "GstAggregator"].contains(&property.owner_type().name())
    };
    for property in element.list_properties().iter().filter(is_ours) {
        let (place, kind) = (format!("{name} {}", property.name()), property.value_type());
        let default = element.property_value(property.name()).serialize().unwrap_or_default();
        lines.push(format!("property {place} {kind} ({default})"));
        if property.flags().contains(glib::ParamFlags::WRITABLE) {
            lines.push(format!("writable {place}"));
        }
        for value in glib::EnumClass::with_type(kind).iter().flat_map(|class| class.values()) {
            lines.push(format!("value {place} {} = {}", value.nick(), value.value()));
        }
    }
    lines
}

fn command_surface() -> Vec<String> {
    let flags = |command: &str| {
        let help = succeed(&format!("j124 {command} --help"));
        let names =
            help.lines().filter(|line| line.trim_start().starts_with('-')).flat_map(|line| {
                line.split([' ', ',', '['])
                    .filter(|word| !word.is_empty())
                    .take_while(|word| word.starts_with('-'))
            });
        Vec::from_iter(names.map(|flag| format!("flag j124 {command} {flag}")))
    };
    let help = succeed("j124 --help");
    let commands = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap().lines();
    let commands = commands.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    commands.filter(|name| !["", "help"].contains(name)).flat_map(flags).collect()
}

#[test]
fn every_element_pad_property_flag_and_metric_is_still_there() {
    init();
    let features = gst::Registry::get().features_by_plugin("j124").into_iter();
    let mut factories = Vec::from_iter(
        features.filter_map(|feature| feature.downcast::<gst::ElementFactory>().ok()),
    );
    factories.sort_by_key(|factory| factory.name());
    let mut today = Vec::from_iter(factories.iter().flat_map(element_surface));
    today.extend(command_surface());
    let metrics = Served::start("released-metrics", "").get("", "/metrics").text();
    let metrics = metrics.lines().filter_map(|line| line.strip_prefix("# TYPE "));
    today.extend(metrics.map(|metric| format!("metric {metric}")));

    // Caps may grow.
    let has_caps = |line: &str| {
        let Some((place, caps)) = line.split_once(" = ").filter(|_| line.starts_with("caps "))
        else {
            return false;
        };
        let caps: gst::Caps = caps.parse().unwrap();
        let mut offered =
            today.iter().filter_map(|line| line.strip_prefix(place)?.strip_prefix(" = "));
        offered.any(|offered| caps.is_subset(&offered.parse::<gst::Caps>().unwrap()))
    };
    for release in releases() {
        for line in pinned(&format!("{release}/surface.txt"), &today) {
            assert!(today.contains(&line) || has_caps(&line), "gone: {line}");
        }
    }
}

#[test]
fn every_route_still_answers() {
    for (index, release) in releases().into_iter().enumerate() {
        let served = Served::start(&format!("released-{index}"), "--ingest-token secret");
        served.add("indexed.mp4", &format!("{release}/indexed.mp4"));
        for line in fs::read_to_string(format!("{release}/routes.txt")).unwrap().lines() {
            let [method, path, status, kind] = line.split(' ').collect::<Vec<_>>()[..] else {
                panic!("{line}");
            };
            let options = match method {
                "GET" => String::new(),
                "HEAD" => "-I".to_owned(),
                _ => format!("-X {method} -T - <{release}/streamed.mp4"),
            };
            let answer = served.get(&options, path);
            assert_eq!(answer.status.to_string(), status, "{line}");
            assert!(answer.header("content-type").starts_with(kind), "{line}");
        }
    }
}

/// All that an application learns from the demuxer.
fn content(source: &str) -> Vec<String> {
    let capture = Capture::new(&format!("{source} ! j124demux enforce-rights=false"));
    let (streams, outcome) = capture.play();
    outcome.assert_clean();
    let rights = ["copy-guard", "limit-date", "limit-period", "limit-count"];
    let mut lines = Vec::from(rights.map(|name| {
        let value = capture.pipeline.element("d").property_value(name);
        format!("{name} {}", value.serialize().unwrap_or_default()).trim_end().to_owned()
    }));
    for (pad, stream) in streams {
        let fields = stream.caps.as_ref().unwrap().structure(0).unwrap();
        lines.push(format!("{pad} {}", fields.name()));
        for name in ["codec_data", "descriptions", "region", "width", "height", "rate"] {
            let value = fields.value(name).ok().map(|value| value.serialize().unwrap());
            lines.extend(value.map(|value| format!("{pad} {name} {value}")));
        }
        for name in ["title", "language-code"] {
            let value = stream.tags.generic(name).map(|value| value.serialize().unwrap());
            lines.extend(value.map(|value| format!("{pad} {name} {value}")));
        }
        for (packet, buffer) in stream.packets.iter().zip(&stream.buffers) {
            let meta = gst::meta::CustomMeta::from_buffer(buffer, "Tx3gMeta");
            let meta = meta.map(|meta| format!(" {}", meta.structure())).unwrap_or_default();
            let duration = buffer.duration().unwrap().seconds_f64();
            let Packet { pts, is_key, md5 } = packet;
            lines.push(format!("{pad} {pts:.4} {duration:.4} {is_key} {md5}{meta}"));
        }
    }
    lines
}

#[test]
fn every_stored_file_opens_whole() {
    let entries = releases().into_iter().flat_map(|release| fs::read_dir(release).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path().to_str().unwrap().to_owned());
    let files = Vec::from_iter(paths.filter(|path| path.ends_with(".mp4")));
    assert!(files.len() >= 7);
    for file in files {
        let pulled = content(&format!("filesrc location={file}"));
        assert_eq!(pulled, pinned(&format!("{file}.txt"), &pulled), "{file}");
        assert_eq!(content(&piped(&file)), pulled, "{file} from a pipe");
        assert!(succeed(&format!("j124 check {file}")).contains("conforms"));
    }
}

#[test]
fn a_stored_ledger_still_knows_its_file_and_its_plays() {
    for release in releases() {
        let (file, ledger) = (format!("{release}/limited.mp4"), scratch("released.sqlite"));
        for source in [|file: &str| format!("filesrc location={file}"), piped] {
            fs::write(&ledger, fs::read(format!("{release}/rights.sqlite")).unwrap()).unwrap();
            let play =
                || run(&format!("{} ! j124demux rights-ledger={ledger} ! fakesink", source(&file)));
            play().assert_clean();
            play().assert_error(&["3 plays"]);
        }
    }
}
