//! All that describes a movie survives the fragmenter and a remux, as FFmpeg and `qtdemux` see it.

use std::sync::LazyLock;

use gst::prelude::*;
use serde_json::{Value, json};

use crate::support::boxes::{Node, STBL, words};
use crate::support::capture::demux;
use crate::support::*;

const FILM: &str = "-f lavfi -i testsrc2=s=160x96:r=30000/1001:d=6 -f lavfi -i sine=r=48000:d=6";
const X264: &str = "-c:v:0 libx264 -preset veryfast -g 30 -sc_threshold 0 -pix_fmt:v:0 yuv420p";

static TAGS: LazyLock<String> = LazyLock::new(|| {
    let file = scratch("tags.txt");
    let tags = "title=Café date=2020-05 track=3/12 disc=1/2 composer=C album_artist=B show=S network=N season_number=2 \
                compilation=1 location=+48.8577+002.2950/ creation_time=2021-02-03T04:05:06Z own=mine \
                [CHAPTER] TIMEBASE=1/1000 START=0 END=2500 title=Один [CHAPTER] TIMEBASE=1/1000 START=2500 END=6000 title=Two";
    std::fs::write(
        &file,
        format!(";FFMETADATA1\n{}\n", Vec::from_iter(tags.split_whitespace()).join("\n")),
    )
    .unwrap();
    format!("-f ffmetadata -i {file}")
});

/// The file through the command and through a remux, in one profile.
fn copies(file: &str, profile: &str, length: &str) -> [String; 2] {
    let name = format!("{}-{profile}-{length}", file.rsplit('/').next().unwrap());
    let fragmented = scratch(&format!("{name}.fragmented.mp4"));
    assert_eq!(
        succeed(&format!(
            "j124 fragment {file} {fragmented} --profile {profile} --fragment-duration {length}"
        )),
        ""
    );
    let properties = format!("profile={profile} fragment-duration={length}000000000");
    [fragmented, remux(file, "j124demux", &properties, &format!("{name}.remuxed.mp4"))]
}

/// The tags, chapters, side data and times in ticks that FFmpeg finds.
pub fn description(file: &str) -> Value {
    let mut said = ffmpeg::probe(
        file,
        "-show_data_hash md5 -show_entries format_tags:chapter=start_time:chapter_tags:packet=stream_index,pts,data_hash:\
         stream=index,codec_type,codec_tag_string,time_base,extradata_hash:stream_tags:stream_disposition:stream_side_data",
    );
    let packets = said["packets"].take();
    let mut streams = said["streams"].as_array().unwrap().clone();
    streams.retain(|stream| stream["codec_type"] != "data" || stream["codec_tag_string"] == "tmcd");
    for stream in &mut streams {
        let (index, is_timecode) = (stream["index"].take(), stream["codec_type"] == "data");
        let own = packets
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["stream_index"] == index && !is_timecode);
        stream["packets"] = own.map(|packet| json!([packet["pts"], packet["data_hash"]])).collect();
        if let Some(tags) = stream["tags"].as_object_mut() {
            tags.retain(|name, value| name != "vendor_id" && value != "und");
        }
    }
    streams.sort_by_key(|stream| stream["codec_type"].to_string());
    let mut tags = said["format"]["tags"].as_object().unwrap().clone();
    tags.retain(|name, _| !name.contains("brand") && name != "minor_version");
    json!({"tags": tags, "chapters": said["chapters"], "streams": streams})
}

#[track_caller]
fn assert_same_description(copy: &str, original: &str) {
    let [ours, theirs] = [copy, original].map(|file| format!("{:#}", description(file)));
    let same = ours.lines().zip(theirs.lines()).take_while(|(a, b)| a == b).count();
    let near = |text: &str| String::from_iter(text.lines().skip(same).take(9).map(str::trim));
    assert_eq!(near(&ours), near(&theirs), "{copy}");
}

#[test]
fn tags_cover_art_and_chapters_survive_in_every_style() {
    let cover = picture::image_file("red", "png");
    let with_cover =
        format!("-i {cover} -map 0 -map 1 -map 3 -c:v:1 copy -disposition:v:1 attached_pic");
    for (name, flags) in [
        (
            "itunes.mp4",
            &*format!("{with_cover} -disposition:a comment+default -metadata:s:a title=Talk"),
        ),
        ("quicktime.mov", "-metadata:s:a language=fra -movflags disable_chpl"),
        ("keys.mp4", "-movflags use_metadata_tags"),
        // FFmpeg does not read back the title that it writes there.
        ("assets.3gp", "-c:a aac -metadata title="),
    ] {
        let file = ffmpeg::make(name, &format!("{FILM} {} {flags} -map_metadata 2 {X264}", *TAGS));
        assert_eq!(description(&file)["chapters"][0]["tags"]["title"], "Один");
        for copy in [copies(&file, "j124", "2"), copies(&file, "mp4", "2")].concat() {
            assert_same_description(&copy, &file);
        }
    }
}

#[test]
fn chapters_are_a_toc_and_no_pad_and_follow_a_cut() {
    let file = ffmpeg::make(
        "toc.mov",
        &format!("{FILM} {} -map_metadata 2 {X264} -movflags disable_chpl+faststart", *TAGS),
    );
    let (streams, outcome) = demux(&file);
    outcome.assert_clean();
    assert_eq!(Vec::from_iter(streams.keys()), ["audio_0", "video_0"]);
    let toc = outcome.messages.iter().find_map(|message| match message.view() {
        gst::MessageView::Toc(toc) => Some(toc.toc().0),
        _ => None,
    });
    let entry = |it: gst::TocEntry| {
        (
            it.start_stop_times().unwrap().0,
            it.tags().unwrap().index::<gst::tags::Title>(0).unwrap().get().to_owned(),
        )
    };
    assert_eq!(
        Vec::from_iter(toc.unwrap().entries().into_iter().map(entry)),
        [(0, "Один".into()), (2_500_000_000, "Two".into())]
    );

    let cut = scratch("toc_cut.mp4");
    succeed(&format!("cat {file} | j124 fragment - {cut} --begin 1.1s"));
    assert_eq!(
        description(&cut)["chapters"][1],
        json!({"start_time": "1.499000", "tags": {"title": "Two"}})
    );
    let from_matroska = scratch("toc_matroska.mp4");
    let matroska = ffmpeg::make("toc.mkv", &format!("-i {file} -map 0:v -c copy"));
    run(&format!(
        "filesrc location={matroska} ! matroskademux ! j124mux ! filesink location={from_matroska}"
    ))
    .assert_clean();
    assert_eq!(description(&from_matroska)["chapters"], description(&file)["chapters"]);
}

#[test]
fn qtdemux_finds_every_tag_that_it_finds_after_mp4mux() {
    let found = |muxer: &str| {
        let file = scratch(&format!("set_on_{muxer}.mp4"));
        let pipeline = Pipeline::new(&format!(
            "videotestsrc num-buffers=9 ! {H264} ! {muxer} name=m ! filesink location={file}"
        ));
        let tags = "taglist,title=Top,album=A,album-artist=B,composer=C,track-number=(uint)3,track-count=(uint)9,keywords=k,\
                    beats-per-minute=120.0,date=(GDate)2020-05-01,album-disc-number=(uint)1,application-name=app,show-name=S,\
                    lyrics=la,grouping=g,title-sortname=top,geo-location-latitude=48.5,device-model=M";
        let setter = pipeline.element("m").dynamic_cast::<gst::TagSetter>().unwrap();
        let mut list = gst::TagList::new();
        for (name, value) in tags.parse::<gst::Structure>().unwrap().iter() {
            list.make_mut().add_value(name, value, gst::TagMergeMode::Replace).expect(name);
        }
        setter.merge_tags(&list, gst::TagMergeMode::Replace);
        pipeline.play().assert_clean();
        let tags = capture::Capture::new(&format!("filesrc location={file} ! qtdemux")).play().0["video_0"].tags.clone();
        let own = tags
            .iter()
            .filter(|(name, _)| !name.contains("bitrate") && *name != "container-format");
        Vec::from_iter(own.map(|(name, value)| format!("{name}={}", value.serialize().unwrap())))
    };
    let (ours, theirs) = (found("j124mux"), found("mp4mux"));
    assert!(theirs.len() > 17, "{theirs:?}");
    assert_eq!(
        Vec::from_iter(theirs.iter().filter(|tag| !ours.contains(tag))),
        [""; 0],
        "{ours:?}"
    );
}

#[test]
fn a_tag_that_is_replaced_does_not_come_back_from_the_input() {
    let file = ffmpeg::make("retitled.mov", &format!("{FILM} {X264} -metadata title=Secret"));
    let copy = scratch("retitled.mp4");
    let pipeline = Pipeline::new(&format!(
        "filesrc location={file} ! j124demux ! j124mux name=m ! filesink location={copy}"
    ));
    let setter = pipeline.element("m").dynamic_cast::<gst::TagSetter>().unwrap();
    setter.add_tag::<gst::tags::Title>(&"Public", gst::TagMergeMode::Replace);
    pipeline.play().assert_clean();
    assert_eq!(description(&copy)["tags"]["title"], "Public");
    assert!(!std::fs::read(&copy).unwrap().windows(6).any(|bytes| bytes == b"Secret"));
}

#[test]
fn a_master_keeps_timecode_and_j124_says_that_it_does_not() {
    let file = ffmpeg::make(
        "timecode.mov",
        &format!("{FILM} {X264} -timecode 10:00:59;28 -metadata:s:v reel_name=R1"),
    );
    for copy in [copies(&file, "mp4", "2"), copies(&file, "mp4", "0")].concat() {
        assert_same_description(&copy, &file);
    }
    let (cut, stamped) = (scratch("timecode_cut.mp4"), scratch("timecode_stamped.mp4"));
    let timecode =
        |file: &str| ffmpeg::probe(file, "-show_streams")["streams"][0]["tags"]["timecode"].take();
    succeed(&format!("j124 fragment {file} {cut} --profile mp4 --begin 2.1s"));
    assert_eq!(timecode(&cut), "10:01:02;00");
    assert!(
        succeed(&format!("j124 fragment {file} {cut}")).contains("only profile=mp4 keeps timecode")
    );
    run(&format!(
        "videotestsrc num-buffers=90 ! timecodestamper set-internal-timecode=01:02:03:04 ! {H264} ! j124mux profile=mp4 ! filesink location={stamped}"
    ))
    .assert_clean();
    assert_eq!(timecode(&stamped), "01:02:03:04");
}

/// For each sample of the first track, its description in the groups of type `kind`.
fn members(file: &str, kind: &[u8; 4]) -> Vec<u32> {
    let mut file = Node::read(file);
    let mut parents = vec![file.first(STBL).clone()];
    parents.extend(file.all("moof").into_iter().map(|moof| moof.first("traf").clone()));
    let of_parent = |mut parent: Node| {
        let runs: u32 = parent.all("trun").iter().map(|trun| trun.word(1)).sum();
        let count = runs + parent.all("stsz").first().map_or(0, |stsz| stsz.word(2));
        let sbgp = parent.all("sbgp").into_iter().filter(|sbgp| &sbgp.content[4..8] == kind);
        let listed = sbgp.flat_map(|it| {
            (0..it.word(2) as usize)
                .flat_map(|run| vec![it.word(4 + 2 * run); it.word(3 + 2 * run) as usize])
        });
        Vec::from_iter(listed.chain(std::iter::repeat(0)).take(count as usize))
    };
    parents.into_iter().flat_map(of_parent).collect()
}

#[test]
fn sample_groups_and_unknown_boxes_survive_and_rap_points_are_places_to_cut() {
    let mut file = Node::read(&ffmpeg::make("grouped_plain.mp4", &format!("{FILM} {X264}")));
    for (path, kind) in
        [("moov", "xmov"), ("moov/trak", "xtrk"), ("moov/trak/mdia", "xmda"), (STBL, "xstb")]
    {
        file.first(path).children.push(Node::new(kind, b"some content"));
    }
    let stbl = file.first(STBL);
    stbl.first("stss").content = words(&[0, 1, 1]);
    let [rap, layers] = [b"rap ", b"layr"].map(|kind| u32::from_be_bytes(*kind));
    stbl.children.extend([
        Node::new("sgpd", &[words(&[1 << 24, rap, 1, 1]), vec![0]].concat()),
        Node::new("sbgp", &[words(&[0, rap, 12]), words(&[1, 1, 29, 0]).repeat(6)].concat()),
        Node::new("sgpd", &words(&[1 << 24, layers, 4, 3, 7, 8, 9])),
        Node::new(
            "sbgp",
            &[words(&[0, layers, 135]), words(&[1, 1, 2, 3, 1, 2]).repeat(45)].concat(),
        ),
    ]);
    let file = file.save("grouped.mp4");
    for copy in
        [copies(&file, "j124", "2"), copies(&file, "mp4", "2"), copies(&file, "j124", "0")].concat()
    {
        let mut tree = Node::read(&copy);
        for path in ["moov/xmov", "moov/trak/xtrk", "moov/trak/mdia/xmda", &format!("{STBL}/xstb")]
        {
            assert_eq!(tree.first(path).content, b"some content");
        }
        assert_eq!(tree.first(STBL).all("sgpd"), Node::read(&file).first(STBL).all("sgpd"));
        for kind in [b"rap ", b"layr"] {
            assert_eq!(members(&copy, kind), members(&file, kind), "{copy}");
        }
    }
    let cut = scratch("grouped_cut.mp4");
    succeed(&format!("j124 fragment {file} {cut} --begin 3.1s --end 4s"));
    assert_eq!(ffmpeg::pictures(&cut, "v:0"), ffmpeg::pictures(&file, "v:0")[90..120]);
}

#[test]
fn a_table_that_cannot_be_kept_is_named() {
    let mut file = Node::read(&ffmpeg::make("subs_plain.mp4", &format!("{FILM} {X264}")));
    file.first(STBL).children.push(Node::new("subs", &words(&[0, 0])));
    let file = file.save("subs.mp4");
    let said = succeed(&format!("j124 fragment {file} {}", scratch("subs_out.mp4")));
    assert!(said.contains("the subs box of track 1 cannot be kept"), "{said}");
    run(&format!("filesrc location={file} ! j124demux ! j124mux ! fakesink"))
        .assert_one_warning("subs box");
}
