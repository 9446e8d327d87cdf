// A file from the disk or the microphone. Gradio supplies element, props, trigger, watch and upload.
element.innerHTML = `
  <div class="tm-picker">
    <p class="tm-file" role="status"></p>
    <div class="tm-picker-buttons">
      <button class="tm-button tm-choose">Choose a file</button>
      <button class="tm-button tm-record tm-once">Record</button>
      <button class="tm-button tm-clear" hidden>Remove</button>
    </div>
    <input type="file" hidden>
  </div>`;
const [box, status, input, record, clear] = [".tm-picker", ".tm-file", "input", ".tm-record", ".tm-clear"].map((name) =>
  element.querySelector(name),
);
let recorder = null;
let asking = false;
let latest = 0;
let held = "";

function say(text, state) {
  status.textContent = text;
  box.dataset.state = state;
}

function settle(path, text, state) {
  say(text, state);
  clear.hidden = !path;
  held = props.value = path;
  setTimeout(() => trigger("input"));
}

async function send(file) {
  if (!file) return;
  const turn = ++latest;
  if (file.size > given.most) {
    const limit = given.most.toLocaleString("en");
    return settle("", `${file.name} is larger than this host's limit of ${limit} bytes.`, "problem");
  }
  held = props.value = ""; // What was made from the file before is out of date from now on.
  say(`Uploading ${file.name}…`, "busy");
  try {
    const { path } = await upload(file);
    if (turn === latest) settle(path, file.name, "ready");
  } catch {
    if (turn === latest) settle("", `${file.name} could not be uploaded: check the connection and try again.`, "problem");
  }
}

async function startRecording() {
  let stream;
  if (asking) return;
  asking = true;
  try {
    // The filters that browsers apply to calls would remove the very sound that a speaker plays.
    const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
    stream = await navigator.mediaDevices.getUserMedia({ audio });
  } catch {
    return say("No microphone is available: allow it in the browser, on localhost or over HTTPS.", "problem");
  } finally {
    asking = false;
  }
  const chunks = [];
  const started = Date.now();
  recorder = new MediaRecorder(stream, { audioBitsPerSecond: 128000 });
  recorder.ondataavailable = (event) => {
    chunks.push(event.data);
    say(`Recording, ${Math.round((Date.now() - started) / 1000)} s`, "recording");
  };
  recorder.onstop = () => {
    stream.getTracks().forEach((track) => track.stop());
    recorder = null;
    record.textContent = "Record";
    send(new File(chunks, "Microphone recording"));
  };
  recorder.start(500);
  record.textContent = "Stop recording";
  say("Recording", "recording");
}

const invitation = `${given.caption}: drop it here`;
say(invitation, "empty");
record.hidden = !given.microphone;
record.onclick = () => (recorder ? recorder.stop() : startRecording());
clear.onclick = () => {
  settle("", invitation, "empty");
  element.querySelector(".tm-choose").focus();
};
watch("value", () => {
  if (props.value === held) return;
  held = props.value; // after a reload
  say(held.split(/[\\/]/).pop() || invitation, held ? "ready" : "empty");
  clear.hidden = !held;
});
element.querySelector(".tm-choose").onclick = () => input.click();
input.onchange = () => {
  send(input.files[0]);
  input.value = "";
};
box.ondragover = (event) => event.preventDefault();
box.ondrop = (event) => {
  event.preventDefault();
  send(event.dataTransfer.files[0]);
};
