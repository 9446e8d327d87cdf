// The browser's own list. Gradio supplies element, props, trigger and watch.
element.innerHTML = `<label class="tm-select"><span></span><select></select></label>`;
element.querySelector("span").textContent = given.caption;
const list = element.querySelector("select");

function draw() {
  given.choices = props.choices ?? given.choices;
  const offered = given.choices.filter(([, value]) => given.groups[value] === given.groups[props.value]);
  const text = JSON.stringify(offered);
  if (text !== list.drawn) list.replaceChildren(...offered.map(([label, value]) => new Option(label, value)));
  list.drawn = text;
  list.value = props.value;
}

list.onchange = () => {
  props.value = list.value;
  setTimeout(() => trigger("input"));
};
watch(["value", "choices"], draw);
draw();
