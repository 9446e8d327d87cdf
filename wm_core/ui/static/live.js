// The Live tab's microphone and display. Gradio supplies element and server, whose functions are in tabs/live.py.
element.innerHTML = `
  <div class="tm-live" data-state="off">
    <div class="tm-live-top">
      <button class="tm-button tm-start tm-once">Start listening</button>
      <div class="tm-level" role="meter" aria-label="Sound level" aria-valuenow="0"><i></i></div>
      <label><input type="checkbox" checked> Hear this page's players directly</label>
    </div>
    <p class="tm-notice tm-problem" role="alert" hidden></p>
    <div class="tm-verdict" data-detected="false">
      <span class="tm-seal" aria-hidden="true"></span>
      <div class="tm-words" role="status"><h2></h2><p></p></div>
      <div class="tm-figure tm-message" hidden><span>Message</span><b></b></div>
      <div class="tm-figure tm-p"><span>Evidence</span><b>0</b><small>6 is enough</small></div>
    </div>
    <div class="tm-card"><h3>How strongly each channel shows the mark (z-score)</h3><div class="tm-bars"></div></div>
    <div class="tm-card"><h3>The tokens of the last seconds</h3><div class="tm-recent"></div></div>
  </div>`;
const part = (selector) => element.querySelector(selector);
const [box, button, direct] = [".tm-live", ".tm-start", "input"].map(part);
const SEND_SECONDS = 0.25;
const MOST_WAITING_SECONDS = 3;
const FULL_Z = 12;
const TAP = `registerProcessor("tap", class extends AudioWorkletProcessor {
  process([[samples]]) { this.port.postMessage(samples ?? new Float32Array(128)); return true; }
});`;
const REST = { detected: false, evidence: "0", names: ["Lowest", "Low", "Middle", "High", "Highest"], z: [], tokens: "" };
let run = null;

const key = () => document.querySelector("#live-key input").value;

function write(selector, text) {
  if (part(selector).textContent !== text) part(selector).textContent = text;
}

function draw(view) {
  const source = run?.clip ? "this page's player, directly" : run?.microphone ? "the microphone" : "this page's players";
  box.dataset.state = run ? "on" : "off";
  part(".tm-verdict").dataset.detected = view.detected;
  part(".tm-verdict").dataset.seal = view.seal?.state ?? "none";
  write(".tm-start", run ? "Stop listening" : "Start listening");
  write("h2", view.detected ? "Watermark detected" : run ? "Listening…" : "Not listening");
  write(".tm-words p", run ? `Hearing ${source}. ${view.seal?.words ?? ""}`.trim() : "Press Start listening, then play a marked clip.");
  write(".tm-p b", view.evidence);
  write(".tm-message b", view.message ?? "");
  part(".tm-message").hidden = !view.message;
  const bars = part(".tm-bars");
  if (bars.children.length !== view.names.length) bars.innerHTML = "<div><b></b><i></i><span></span></div>".repeat(view.names.length);
  view.names.forEach((name, i) => {
    const z = view.z[i] ?? 0;
    bars.children[i].style.setProperty("--share", Math.max(0, Math.min(1, z / FULL_Z)));
    bars.children[i].firstChild.textContent = z.toFixed(1);
    bars.children[i].lastChild.textContent = name;
  });
  part(".tm-recent").innerHTML = view.tokens;
}

function complain(text) {
  write(".tm-problem", text);
  part(".tm-problem").hidden = !text;
}

function meter(peak) {
  const share = Math.max(0, Math.min(1, 1 + Math.log10(peak + 1e-6) / 3));
  part(".tm-level").style.setProperty("--share", share);
  part(".tm-level").ariaValueNow = Math.round(100 * share);
}

function stop(problem) {
  const old = run;
  run = null;
  old?.microphone?.getTracks().forEach((track) => track.stop());
  old?.context?.close();
  if (old?.line) server.end(old.line);
  if (problem) complain(problem);
  meter(0);
  draw(REST);
}

async function start() {
  const own = (run = { blocks: [], key: null });
  complain("");
  draw(REST);
  // The filters that browsers apply to calls would remove the very sound that a speaker plays.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const microphone = await navigator.mediaDevices?.getUserMedia({ audio }).catch(() => null);
  if (run !== own) return microphone?.getTracks().forEach((track) => track.stop());
  own.microphone = microphone;
  if (!microphone) complain("No microphone is available: allow it in the browser, on localhost or over HTTPS.");
  let source;
  try {
    own.context = new AudioContext({ sampleRate: 16000 });
    source = microphone && own.context.createMediaStreamSource(microphone);
  } catch {
    own.context?.close(); // Some browsers cannot resample a microphone.
    own.context = new AudioContext();
    source = microphone && own.context.createMediaStreamSource(microphone);
  }
  await own.context.audioWorklet.addModule(URL.createObjectURL(new Blob([TAP], { type: "text/javascript" })));
  if (run !== own) return;
  own.tap = new AudioWorkletNode(own.context, "tap", { channelCount: 1, channelCountMode: "explicit" });
  own.tap.connect(own.context.destination); // It puts out silence, but is only run while it is connected.
  own.room = new GainNode(own.context);
  source?.connect(own.room).connect(own.tap);
  own.tap.port.onmessage = ({ data }) => run === own && heard(own, data);
  microphone?.getTracks()[0].addEventListener("ended", () => run === own && stop("The microphone was disconnected."));
  route();
}

function heard(own, block) {
  own.blocks.push(block);
  const perSecond = own.context.sampleRate / block.length;
  own.blocks.splice(0, own.blocks.length - MOST_WAITING_SECONDS * perSecond);
  own.peak = block.reduce((most, sample) => Math.max(most, Math.abs(sample)), own.peak ?? 0);
  if ((own.count = (own.count ?? 0) + 1) % Math.round(perSecond / 15) === 0) {
    meter(own.peak);
    own.peak = 0;
  }
  if (own.busy || own.blocks.length < SEND_SECONDS * perSecond) return;
  own.busy = true;
  send(own)
    .catch(() => run === own && stop("The server does not answer: check the connection, and start again."))
    .finally(() => (own.busy = false));
}

async function send(own) {
  if (!element.offsetParent) return stop();
  if (own.key !== key()) {
    if (own.line) server.end(own.line);
    own.key = key();
    own.line = null;
    if (own.key.trim()) {
      const { line, problem } = await server.begin({ key: own.key, rate: own.context.sampleRate });
      if (run !== own) return line && server.end(line);
      if (problem) return stop(problem);
      own.line = line;
    }
    if (own.microphone) complain(own.line ? "" : "The key is empty.");
  }
  const samples = Int16Array.from(own.blocks.splice(0).flatMap((block) => [...block]), (x) => 32767 * Math.max(-1, Math.min(1, x)));
  if (!own.line) return;
  const sound = btoa(Array.from(new Uint8Array(samples.buffer), (byte) => String.fromCharCode(byte)).join(""));
  const view = await server.hear({ line: own.line, sound });
  if (run === own && own.key === key()) view.problem ? stop(view.problem) : draw(view);
}

// While a player of this tab plays, a copy of its clip takes the microphone's place.
async function route() {
  const own = run;
  if (!own?.tap) return;
  const turn = (own.turn = (own.turn ?? 0) + 1);
  const audio = [...document.querySelectorAll("#live-clips audio")].find((each) => !each.paused && direct.checked);
  const buffer = audio && (await own.context.decodeAudioData(await (await fetch(audio.src)).arrayBuffer()));
  if (run !== own || own.turn !== turn) return;
  own.clip?.stop();
  own.clip = buffer && new AudioBufferSourceNode(own.context, { buffer });
  own.clip?.connect(own.tap);
  own.clip?.start(0, audio.currentTime);
  own.room.gain.value = own.clip ? 0 : 1;
}

button.onclick = () => (run ? stop() : start().catch(() => stop("This browser cannot listen here: use localhost or HTTPS.")));
direct.onchange = route;
for (const name of ["playing", "pause", "seeked"]) {
  document.addEventListener(name, ({ target }) => target.closest?.("#live-clips") && route(), true);
}
document.addEventListener("input", ({ target }) => target.closest?.("#live-key") && draw(REST));
draw(REST);
