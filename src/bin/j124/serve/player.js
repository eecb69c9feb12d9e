const REFRESH_MILLISECONDS = 2000;
const video = document.querySelector("video");
// A <track> would hold playback until its file ends, and live subtitles never do.
const track = video?.addTextTrack("subtitles", "Subtitles");

const seconds = (time) => time.split(":").reduce((sum, part) => sum * 60 + Number(part), 0);
const tell = (text) => (document.querySelector("[role=alert]").textContent ||= text);

function setUpPlayer() {
  track.mode = "showing";
  const subtitles = new AbortController();
  followSubtitles(subtitles.signal).catch((error) => {
    if (!subtitles.signal.aborted) tell(`The subtitles stopped: ${error.message}`);
  });

  // Some phones play a stream only as HLS, which brings its own subtitles.
  video.addEventListener("error", () => {
    const { hls } = video.dataset;
    if (!hls || video.readyState > 0 || !video.canPlayType("application/vnd.apple.mpegurl")) {
      return tell(`This browser cannot play it: ${video.error.message}`);
    }
    delete video.dataset.hls;
    subtitles.abort();
    track.mode = "disabled";
    video.src = hls;
  });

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
}

function addCue(block) {
  const [timing, ...lines] = block.replace(/^\n+/, "").split("\n");
  const [start, arrow, end, ...settings] = timing.split(" ");
  if (arrow !== "-->") return;
  const cue = new VTTCue(seconds(start), seconds(end), lines.join("\n"));
  for (const [name, value] of settings.map((setting) => setting.split(":"))) {
    if (name === "line") cue.snapToLines = false;
    cue[name] = value.endsWith("%") ? parseFloat(value) : value;
  }
  track.addCue(cue);
}

async function followSubtitles(signal) {
  const reply = await fetch(`${video.src}&format=vtt`, { signal });
  if (!reply.ok) {
    document.querySelector("[role=alert]").textContent = await reply.text();
    return;
  }
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let read; !(read = await reader.read()).done; ) {
    const blocks = (rest + read.value).split("\n\n");
    rest = blocks.pop();
    blocks.forEach(addCue);
  }
}

// Only the cells that have changed are replaced, so that a link keeps the focus and a click lands.
function update(old, next) {
  const isAlike = old.childElementCount === next.childElementCount && old.tagName === next.tagName;
  if (old.isEqualNode(next)) return;
  if (!isAlike || next.matches("td, th, p")) return old.replaceWith(next);
  [...next.children].forEach((child, index) => update(old.children[index], child));
}

async function refreshSources() {
  const outage = document.querySelector("#outage");
  try {
    const reply = await fetch("?only=live", { signal: AbortSignal.timeout(5 * REFRESH_MILLISECONDS) });
    if (!reply.ok) throw new Error(reply.statusText);
    const old = document.querySelector("#live");
    update(old, Object.assign(old.cloneNode(), { innerHTML: await reply.text() }));
    outage.textContent = "";
  } catch {
    outage.textContent ||= `The server has not answered since ${new Date().toLocaleTimeString()}`;
  }
  setTimeout(refreshSources, REFRESH_MILLISECONDS);
}

if (video) setUpPlayer();
setTimeout(refreshSources, REFRESH_MILLISECONDS);
