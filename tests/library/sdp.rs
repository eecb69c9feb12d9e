//! Offer and answer by RFC 4396 section 9, with the values of its examples.

use j124::Timescale;
use j124::rtp::sdp::{Direction, Payload, Session};
use j124::rtp::{Parameters, Terminal};
use j124::text::Syntax;

const PLACE: &str = "tx=100; ty=100; layer=0";

fn offer(address: &str, direction: &str, parameters: &str) -> Session {
    let text = format!(
        "v=0\no=- 1 1 IN IP4 192.0.2.1\ns=-\nc=IN IP4 {address}\nt=0 0\nm=video 4000 RTP/AVP 98\na=rtpmap:98 3gpp-tt/1000\na=fmtp:98 {parameters}\na={direction}\n"
    );
    Session::parse(text.as_bytes()).unwrap()
}

/// The answerer of section 9.3. Its description is the byte 82 in hex and one more.
fn answerer() -> Terminal {
    let mut terminal = Terminal::new("192.0.2.2:6000".parse().unwrap());
    terminal.max_size = (160, 100);
    terminal.stream = Some((Syntax::Text, "height=90; width=100; tx3g=ggA=".parse().unwrap()));
    terminal
}

/// The port, direction and parameters of an answer, after a trip through its text.
fn answered(terminal: &Terminal, offer: &Session) -> (u16, Direction, Option<Parameters>) {
    let mut media =
        Session::parse(terminal.answer(offer).to_string().as_bytes()).unwrap().media.remove(0);
    (media.port, media.direction, media.payloads.pop().map(|payload| payload.parameters))
}

fn accepted(direction: Direction, parameters: &str) -> (u16, Direction, Option<Parameters>) {
    (6000, direction, parameters.parse().ok())
}

#[test]
fn the_sendrecv_example() {
    let offer = offer(
        "192.0.2.1",
        "sendrecv",
        &format!("{PLACE}; height=80; width=100; max-h=120; max-w=160; sver=6256,60; tx3g=gQA="),
    );
    let mut terminal = answerer();
    terminal.placement = Some((100, 95, 0));
    let expected =
        "tx=100; ty=95; layer=0; height=90; width=100; max-h=100; max-w=160; sver=60; tx3g=ggA=";
    assert_eq!(answered(&terminal, &offer), accepted(Direction::Both, expected));
}

#[test]
fn the_recvonly_example() {
    let offer =
        offer("192.0.2.1", "recvonly", &format!("{PLACE}; max-h=120; max-w=160; sver=6256,60"));
    assert_eq!(
        answered(&answerer(), &offer),
        accepted(Direction::Send, &format!("{PLACE}; height=90; width=100; sver=60; tx3g=ggA="))
    );
}

#[test]
fn the_sendonly_example_and_its_other_answer() {
    let offer = offer(
        "192.0.2.1",
        "sendonly",
        &format!("{PLACE}; height=80; width=100; sver=6256,60; tx3g=gQA="),
    );
    let mut terminal = answerer();
    assert_eq!(
        answered(&terminal, &offer),
        accepted(
            Direction::Receive,
            &format!("{PLACE}; height=80; width=100; max-h=100; max-w=160; sver=60")
        )
    );
    // The example leaves the size out, but Table 1 wants it echoed.
    (terminal.placement, terminal.max_size) = (Some((120, 105, 0)), (150, 95));
    assert_eq!(
        answered(&terminal, &offer),
        accepted(
            Direction::Receive,
            "tx=120; ty=105; layer=0; height=80; width=100; max-h=95; max-w=150; sver=60"
        )
    );
}

#[test]
fn offers_have_what_table_1_asks_for() {
    let mut terminal = Terminal::new("192.0.2.1:4000".parse().unwrap());
    (terminal.versions, terminal.max_size, terminal.placement) =
        (vec![6256, 60], (160, 120), Some((100, 100, 0)));
    let stream = "height=80; width=100; tx3g=gQA=";
    for (direction, name, expected) in [
        (
            Direction::Both,
            "sendrecv",
            format!("{PLACE}; {stream}; max-h=120; max-w=160; sver=6256,60"),
        ),
        (Direction::Receive, "recvonly", format!("{PLACE}; max-h=120; max-w=160; sver=6256,60")),
        (Direction::Send, "sendonly", format!("{PLACE}; {stream}; sver=6256,60")),
    ] {
        let payload = Payload {
            number: 98,
            syntax: Syntax::Text,
            rate: Timescale::MILLIS,
            parameters: format!("{PLACE}; {stream}").parse().unwrap(),
        };
        assert_eq!(terminal.offer(direction, vec![payload]), offer("192.0.2.1", name, &expected));
    }
}

#[test]
fn what_does_not_suit_is_rejected() {
    for (direction, parameters) in [
        ("sendonly", "sver=6256; width=1; height=1"),
        ("sendrecv", "sver=60; width=161; height=1"),
        ("recvonly", "sver=60; max-w=99; max-h=120"),
    ] {
        let (port, _, parameters) =
            answered(&answerer(), &offer("192.0.2.1", direction, parameters));
        assert_eq!((port, parameters), (0, None), "{direction}");
    }
}

#[test]
fn in_multicast_all_is_echoed_but_the_version_and_the_capabilities() {
    let stream = format!("{PLACE}; height=80; width=100; tx3g=gQA=");
    let offer = offer("233.252.0.1/16", "sendrecv", &format!("{stream}; sver=6256,60; max-w=5"));
    let mut terminal = answerer();
    terminal.placement = Some((1, 2, 3));
    assert_eq!(
        answered(&terminal, &offer),
        (4000, Direction::Both, format!("{stream}; sver=60").parse().ok())
    );
    assert_eq!(terminal.answer(&offer).media[0].connection, "IN IP4 233.252.0.1/16");
}

#[test]
fn other_media_are_rejected_in_their_place_and_the_spelling_of_gpac_is_read() {
    let text = "\u{feff}v=0\r\nt=5 6\r\na=sendonly\r\nm=audio 1000 RTP/AVP 0\r\nm=text 1002 RTP/AVP 97 96\r\nc=IN IP4 192.0.2.1\r\n\
        a=rtpmap:97 H264/90000\r\na=rtpmap:96 3GPP-TT/600\r\na=fmtp:96 sver=60; width=9; height=8; max-w=9; max-h=8; tx3g=ggA=, gwA=;\r\n";
    let offer = Session::parse(text.as_bytes()).unwrap();
    assert_eq!(
        offer.media[1].payloads[0].parameters.descriptions,
        [(130, vec![0]), (131, vec![0])]
    );
    assert_eq!(
        answerer().answer(&offer).to_string().replace("\r\n", "|"),
        "v=0|o=- 0 0 IN IP4 192.0.2.2|s=-|t=5 6|m=audio 0 RTP/AVP 0|c=IN IP4 192.0.2.2|m=text 6002 RTP/AVP 96|c=IN IP4 192.0.2.2|\
         a=rtpmap:96 3gpp-tt/600|a=fmtp:96 sver=60; tx=0; ty=0; layer=0; width=9; height=8; max-w=160; max-h=100|a=recvonly|"
    );
}

#[test]
fn faults_name_their_line() {
    for (text, problem) in [
        ("hello", "no m= line"),
        ("v=0\nm=video 70000 RTP/AVP 98", "line 2: the port"),
        ("m=video 1 RTP/AVP 98\na=rtpmap:98 3gpp-tt/0", "line 2: the clock rate"),
        (
            "m=video 1 RTP/AVP 98\na=rtpmap:98 3gpp-tt/1\na=fmtp:98 tx=40000",
            "line 3: the parameter tx cannot be \"40000\"",
        ),
    ] {
        let error = Session::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(problem), "{error}");
    }
}
