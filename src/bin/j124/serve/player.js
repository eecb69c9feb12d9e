// A <track> would hold playback until its file ends, and live subtitles never do.
const video = document.querySelector("video");
const track = video.addTextTrack("subtitles", "Subtitles");
track.mode = "showing";

const seconds = (time) => time.split(":").reduce((sum, part) => sum * 60 + Number(part), 0);
const tell = (text) => (document.querySelector("[role=alert]").textContent ||= text);
video.addEventListener("error", () => tell(`This browser cannot play it: ${video.error.message}`));

// Another track of a file goes on from the same time, and with sound if that was on.
const place = new URLSearchParams(location.hash.slice(1));
if (Number(place.get("t")) > 0) video.currentTime = Number(place.get("t"));
if (place.get("muted") === "false") video.muted = false;
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", () => {
    const isLive = new URLSearchParams(location.search).get("play").startsWith("live:");
    link.hash = `t=${isLive ? 0 : video.currentTime}&muted=${video.muted}`;
  });
}

async function followSubtitles() {
  const reply = await fetch(`${video.src}&format=vtt`);
  if (!reply.ok) {
    document.querySelector("[role=alert]").textContent = await reply.text();
    return;
  }
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let read; !(read = await reader.read()).done; ) {
    const blocks = (rest + read.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const [timing, ...lines] = block.split("\n");
      const [start, end] = timing.split(" --> ");
      if (end) track.addCue(new VTTCue(seconds(start), seconds(end), lines.join("\n")));
    }
  }
}

followSubtitles().catch((error) => tell(`The subtitles stopped: ${error.message}`));
