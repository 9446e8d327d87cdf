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
const FRESH_MS = 2500; // An answer about sound that is older than this is not shown.
const FULL_Z = 12;
const TAP = `registerProcessor("tap", class extends AudioWorkletProcessor {
  process([[samples]]) { this.port.postMessage(samples ?? new Float32Array(128)); return true; }
});`;
const REST = { detected: false, evidence: "0", names: ["Ch 0", "Ch 1", "Ch 2", "Ch 3", "Ch 4"], z: [], tokens: "" };
let run = null;

const key = () => document.querySelector("#live-key input").value;

function write(selector, text) {
  if (part(selector).textContent !== text) part(selector).textContent = text;
}

// Why nothing is being heard just now, as a headline and a line of text. Nothing if all is well.
function hindrance() {
  const old = (time) => performance.now() - time > FRESH_MS;
  if (!run) return ["Not listening", "Press Start listening, then play a marked clip."];
  if (!key().trim()) return ["Not listening", "The key is empty."];
  if (run.asking && !run.clip) return ["Waiting for the microphone", "Answer the browser's question, or play a clip of this page."];
  if (!run.microphone && !run.clip) return ["No microphone", "Only this page's players can be heard."];
  if (old(run.sounded)) return ["Paused", "The browser has paused the sound. Tap the page to go on."];
  if (old(run.answered)) return ["No answer from the server", "Listening goes on when it answers again."];
}

function draw() {
  const hindered = hindrance();
  const view = (!hindered && run.key === key() && run.view) || REST;
  const hearing = `Hearing ${run?.clip ? "this page's player, directly" : "the microphone"}. ${view.seal?.words ?? ""}`.trim();
  const [headline, text] = hindered ?? [view.detected ? "Watermark detected" : "Listening…", hearing];
  box.dataset.state = run ? "on" : "off";
  part(".tm-verdict").dataset.detected = view.detected;
  part(".tm-verdict").dataset.seal = view.seal?.state ?? "none";
  write(".tm-start", run ? "Stop listening" : "Start listening");
  write("h2", headline);
  write(".tm-words p", text);
  if (box.view === view) return;
  box.view = view;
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
  clearInterval(old?.watch);
  if (old?.line) server.end(old.line);
  if (problem) complain(problem);
  meter(0);
  draw();
}

// iOS suspends the sound for a call or a change of app, and may let it go on only after a tap.
function wake() {
  if (run?.context && run.context.state !== "running") run.context.resume().catch(() => {});
}

async function start() {
  const own = (run = { blocks: [], key: null, asking: true, sounded: performance.now(), answered: performance.now() });
  own.watch = setInterval(() => (wake(), draw()), 250);
  complain("");
  draw();
  await connect(own, new AudioContext({ sampleRate: 16000 }));
  if (run !== own) return;
  // The filters that browsers apply to calls would remove the very sound that a speaker plays.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const microphone = await navigator.mediaDevices?.getUserMedia({ audio }).catch(() => null);
  if (run !== own) return microphone?.getTracks().forEach((track) => track.stop());
  Object.assign(own, { microphone, asking: false });
  if (!microphone) return complain("No microphone is available: allow it in the browser, on localhost or over HTTPS.");
  microphone.getTracks()[0].addEventListener("ended", () => run === own && stop("The microphone was disconnected."));
  const plugIn = () => run === own && own.context.createMediaStreamSource(microphone).connect(own.room);
  try {
    plugIn();
  } catch {
    await connect(own, new AudioContext()); // Some browsers cannot resample a microphone.
    plugIn();
  }
}

async function connect(own, context) {
  own.context?.close();
  Object.assign(own, { context, tap: null, blocks: [] });
  await context.audioWorklet.addModule(URL.createObjectURL(new Blob([TAP], { type: "text/javascript" })));
  if (run !== own) return;
  own.tap = new AudioWorkletNode(context, "tap", { channelCount: 1, channelCountMode: "explicit" });
  own.tap.connect(context.destination); // It puts out silence, but is only run while it is connected.
  own.room = new GainNode(context);
  own.room.connect(own.tap);
  own.tap.port.onmessage = ({ data }) => run === own && own.context === context && heard(own, data);
  route();
}

function heard(own, block) {
  own.sounded = performance.now();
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
  const asked = performance.now();
  if (own.key !== key() || own.rate !== own.context.sampleRate) {
    if (own.line) server.end(own.line);
    Object.assign(own, { key: key(), rate: own.context.sampleRate, line: null, view: null });
    if (own.key.trim()) {
      const { line, problem } = await server.begin({ key: own.key, rate: own.rate });
      if (run !== own) return line && server.end(line);
      if (problem) return stop(problem);
      own.line = line;
    }
  }
  const samples = Int16Array.from(own.blocks.splice(0).flatMap((block) => [...block]), (x) => 32767 * Math.max(-1, Math.min(1, x)));
  if (!own.line) return void (own.answered = asked);
  const sound = btoa(Array.from(new Uint8Array(samples.buffer), (byte) => String.fromCharCode(byte)).join(""));
  const view = await server.hear({ line: own.line, sound });
  if (run !== own) return;
  Object.assign(own, { view, answered: asked });
  view.problem ? stop(view.problem) : draw();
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

button.onclick = () => (run ? stop() : start().catch(() => run && stop("This browser cannot listen here: use localhost or HTTPS.")));
direct.onchange = route;
for (const name of ["playing", "pause", "seeked"]) {
  document.addEventListener(name, ({ target }) => target.closest?.("#live-clips") && route(), true);
}
document.addEventListener("input", ({ target }) => target.closest?.("#live-key") && draw());
document.addEventListener("click", wake);
draw();
