// The attack chain: presets, a slider for each step, and undo. Gradio supplies element, props, trigger and watch.
element.innerHTML = `
  <div class="tm-chain">
    <p class="tm-label">Presets</p>
    <div class="tm-presets"></div>
    <p class="tm-label">Enemies without the key</p>
    <div class="tm-presets tm-enemies"></div>
    <p class="tm-label">Attacks, in order</p>
    <ol></ol>
    <div class="tm-adder">
      <select aria-label="Add an attack"><option value="">Add an attack…</option></select>
      <button class="tm-button tm-add">Add</button>
    </div>
    <div class="tm-chain-buttons">
      <button class="tm-button tm-undo">Undo</button>
      <button class="tm-button tm-reset">Clear</button>
    </div>
  </div>`;
const [presets, list, adder, undo, reset] = [".tm-presets", "ol", "select", ".tm-undo", ".tm-reset"].map((name) =>
  element.querySelector(name),
);
const [enemies, addButton] = [".tm-enemies", ".tm-add"].map((name) => element.querySelector(name));
const ENDS = { higher: ["milder", "harsher"], lower: ["harsher", "milder"], either: ["harsher", "harsher"], neither: ["", ""] };
const earlier = [];
let browsing = false;
let chain = props.value;
const steps = () => chain.split(" ").filter(Boolean);

function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function publish(text) {
  chain = props.value = text;
  drawButtons();
  setTimeout(() => trigger("input"));
}

function change(next, redraw = true) {
  if (next.join(" ") !== chain) earlier.push(chain);
  publish(next.join(" "));
  if (redraw) drawSteps();
}

// A slider moves over a list of values, which are spread geometrically where the range is wide.
function stopsOf(attack, current) {
  if (attack.choices.length) return attack.choices;
  const { low, high, step } = attack;
  const wide = (high - low) / step > 150 && low >= 0 && high / (low || step) >= 20;
  const count = wide ? 100 : Math.round((high - low) / step);
  const at = (i) => (wide ? (low || step) * (high / (low || step)) ** (i / count) : low + i * step);
  const spread = Array.from({ length: count + 1 }, (_, i) => Number(at(i).toPrecision(wide ? 2 : 6)));
  const rounded = spread.map((value) => Number(value.toFixed(4))).filter((value) => value >= low && value <= high);
  return [...new Set([low, high, current, ...rounded])].sort((a, b) => a - b);
}

function drawStep(step, index) {
  const [name, text] = step.split("=");
  const attack = given.attacks[name];
  const stops = stopsOf(attack, Number(text));
  const row = add(list, "li", { title: attack.description });
  add(row, "b", { textContent: attack.title });
  const shown = add(row, "output");
  const remove = add(row, "button", { textContent: "×", ariaLabel: `Remove ${attack.title}` });
  const slider = add(row, "input", { type: "range", min: 0, max: stops.length - 1, value: stops.indexOf(Number(text)) });
  slider.ariaLabel = `${attack.title}: ${attack.parameter}`;
  const ends = add(row, "small");
  for (const end of ENDS[attack.stronger]) add(ends, "span", { textContent: end });
  if (steps().length === 1) add(row, "p", { className: "tm-hint", textContent: attack.description });
  slider.oninput = () => (shown.textContent = slider.ariaValueText = `${stops[slider.value]} ${attack.unit}`);
  slider.onchange = () => change(steps().with(index, `${name}=${stops[slider.value]}`), false);
  remove.onclick = () => {
    change(steps().filter((_, i) => i !== index));
    ((list.children[index] ?? list.lastElementChild)?.querySelector("button") ?? adder).focus();
  };
  slider.oninput();
}

function drawSteps() {
  list.replaceChildren();
  steps().forEach(drawStep);
}

function drawButtons() {
  // A button that is really disabled would drop the focus.
  undo.ariaDisabled = !earlier.length;
  reset.ariaDisabled = !chain;
  addButton.ariaDisabled = !adder.value || steps().length >= given.most;
  for (const button of [...presets.children, ...enemies.children]) button.ariaPressed = button.value === chain;
}

for (const [row, offered] of [[presets, given.presets], [enemies, given.enemies]]) {
  for (const [name, preset] of Object.entries(offered)) {
    add(row, "button", { className: "tm-button", textContent: name, value: preset.join(" "), onclick: () => change([...preset]) });
  }
}
const groups = {};
for (const attack of Object.values(given.attacks)) {
  groups[attack.group] ??= add(adder, "optgroup", { label: attack.group });
  add(groups[attack.group], "option", { value: attack.name, textContent: attack.offer });
}
addButton.onclick = () => {
  if (addButton.ariaDisabled === "true") return;
  const name = adder.value;
  adder.value = "";
  change([...steps(), `${name}=${given.attacks[name].default}`]);
};
// Keys move through a closed list and change its value at every press, so only Enter or the button adds then.
adder.onkeydown = (event) => {
  browsing = event.key !== "Enter";
  if (browsing || !adder.value) return;
  event.preventDefault();
  addButton.click();
};
adder.onpointerdown = adder.onkeyup = () => (browsing = false);
adder.onchange = () => {
  drawButtons();
  if (!browsing) addButton.click();
};
reset.onclick = () => chain && change([]);
undo.onclick = () => {
  if (!earlier.length) return;
  publish(earlier.pop());
  drawSteps();
};
watch("value", () => {
  if (props.value === chain) return;
  earlier.push(chain);
  chain = props.value;
  drawSteps();
  drawButtons();
});
drawSteps();
drawButtons();
