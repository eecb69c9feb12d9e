//! The README and the manual: their commands run, and the tests that they name exist.

use std::fs;
use std::path::Path;

use crate::support::*;
use crate::{closed_captions, teletext};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// The shell blocks of a page, except those that build or install.
fn commands(page: &str) -> String {
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks
        .filter(|block| {
            !["scripts/", "meson ", "cargo ", "sudo "].iter().any(|tool| block.contains(tool))
        })
        .collect()
}

fn add_broadcasts(folder: &str) {
    let flags =
        format!("-i {} -f lavfi -i sine=d=4 -c:v copy -c:a aac", *closed_captions::BROADCAST);
    fs::copy(ffmpeg::make("manual.ts", &flags), format!("{folder}/captioned.ts")).unwrap();
    let pages: [(u64, &[_]); 2] = [(5, &[(22, "\x0b\x0bHello\x0a\x0a")]), (20, &[])];
    fs::copy(
        teletext::broadcast("manual_teletext.ts", H264, 25, &pages),
        format!("{folder}/teletext.ts"),
    )
    .unwrap();
    let captions = broadcast::scc(&[("01:00:01:00", &broadcast::pop_on("15,0", "Hello"))]);
    fs::write(format!("{folder}/show.scc"), captions).unwrap();
}

/// Runs them in order, in a folder with the files that they name. Servers get a free port, and end with the page.
fn run_page(path: &Path, film: &str) {
    let mut script = commands(&fs::read_to_string(path).unwrap()).replace("~/Videos", ".");
    for (real, headless) in [
        ("--engine slurm", "--engine local"),
        ("autovideosink", "fakesink"),
        ("autoaudiosink", "fakesink"),
        (" playbin ", " playbin video-sink=fakesink audio-sink=fakesink "),
    ] {
        script = script.replace(real, headless);
    }
    let (folder, port) =
        (scratch(&format!("page-{}", path.file_stem().unwrap().display())), free_ports());
    for (usual, free) in [(8124, port), (5004, port), (5005, port + 1), (5006, port + 2)] {
        script = script
            .replace(&format!(":{usual}"), &format!(":{free}"))
            .replace(&format!("={usual}"), &format!("={free}"));
    }
    let in_background = |line: &str| match line
        .split('#')
        .next()
        .filter(|line| line.starts_with("j124 serve"))
    {
        Some(line) => format!(
            "timeout 80 {line} --listen 127.0.0.1:{port} & trap \"kill $!\" EXIT; curl -s --noproxy '*' --retry 30 --retry-delay 1 --retry-connrefused 127.0.0.1:{port}/healthz\n"
        ),
        None => format!("{line}\n"),
    };
    fs::create_dir(&folder).unwrap();
    fs::write(format!("{folder}/in.srt"), "1\n00:00:00,500 --> 00:00:02,000\nHello\n").unwrap();
    fs::copy(picture::image_file("red", "png"), format!("{folder}/logo.png")).unwrap();
    if script.contains("captioned.ts") {
        add_broadcasts(&folder);
    }
    fs::write(format!("{folder}/page.sh"), String::from_iter(script.lines().map(in_background)))
        .unwrap();
    let printed = succeed(&format!(
        "cd {folder} && for name in in talk subtitled; do cp {film} $name.mp4; done && head -c -3000 {film} >crashed.mp4 && \
         no_proxy=127.0.0.1 bash -e -o pipefail page.sh"
    ));
    assert!(
        !printed.contains("ERROR") && !printed.contains("GStreamer-CRITICAL"),
        "{}: {printed}",
        path.display()
    );
}

#[test]
fn every_command_runs() {
    let cues = picture::file_of("1\n00:00:00,500 --> 00:00:02,000\nHello\n");
    let film = ffmpeg::make(
        "manual.mp4",
        &format!("-i {} -f srt -i {cues} -t 3 -c copy -c:s mov_text -movflags faststart", *SOURCE),
    );
    let docs = fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain([format!("{ROOT}/README.md").into()]);
    let pages = Vec::from_iter(
        pages.filter(|path| fs::read_to_string(path).is_ok_and(|page| !commands(&page).is_empty())),
    );
    assert!(pages.len() > 10);
    std::thread::scope(|scope| {
        for some in pages.chunks(3) {
            scope.spawn(|| some.iter().for_each(|page| run_page(page, &film)));
        }
    });
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let docs = fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain([format!("{ROOT}/README.md").into()]);
    for page in pages.filter(|path| path.extension().is_some_and(|it| it == "md")) {
        for link in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let link = link.split(')').next().unwrap();
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let text = fs::read(target)
                .map(|it| String::from_utf8_lossy(&it).to_lowercase().replace(' ', "-"));
            let is_there =
                text.is_ok_and(|it| heading.is_empty() || it.contains(&format!("#-{heading}\n")));
            assert!(is_there, "{}: {link}", page.display());
        }
    }
}

#[test]
fn meson_installs_every_man_page() {
    let (folder, build) =
        (scratch("man"), fs::read_to_string(format!("{ROOT}/meson.build")).unwrap());
    for program in ["j124", "j124-farm"] {
        let pages = succeed(&format!(
            "mkdir -p {folder}/{program} && cd {folder}/{program} && {program} man . && ls"
        ));
        let listed = build.lines().find(|line| line.contains(&format!("'{program}': ["))).unwrap();
        let names = pages
            .lines()
            .filter_map(|it| it.strip_prefix(program)?.strip_prefix('-')?.strip_suffix(".1"));
        let names = Vec::from_iter(names.map(|name| format!("'{name}'")));
        assert!(listed.contains(&format!("[{}]", names.join(", "))), "{names:?}");
    }
}

#[test]
fn the_tests_of_the_conformance_page_exist() {
    let page = fs::read_to_string(format!("{ROOT}/docs/conformance.md")).unwrap();
    let named = Vec::from_iter(
        page.lines()
            .filter(|line| line.starts_with('|'))
            .flat_map(|row| row.split('`'))
            .filter_map(|word| word.split_once("::")),
    );
    assert!(named.len() > 50);
    for (module, test) in named {
        let places = [
            "tests/library",
            "plugins/tests/elements",
            "plugins/tests/elements/endurance",
            "ledger/tests",
            "src",
        ];
        let files = places
            .map(|place| format!("{ROOT}/{place}/{module}.rs"))
            .into_iter()
            .chain([format!("{ROOT}/src/{module}/mod.rs")]);
        assert!(
            files
                .filter_map(|file| fs::read_to_string(file).ok())
                .any(|source| source.contains(&format!("fn {test}("))),
            "{module}::{test}"
        );
    }
}
