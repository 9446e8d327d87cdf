// Tabs, folds and the theme, and what a reload keeps. The other scripts add to this object.
window.tokenmark = (() => {
  // Only a random name, the take's number, the tab, the theme and two flags are stored, and only until the browser's tab closes.
  function remembered(name, value) {
    try {
      if (value !== undefined) sessionStorage.setItem(`tokenmark-${name}`, value);
      return sessionStorage.getItem(`tokenmark-${name}`);
    } catch {
      return null; // A page in a frame may be denied storage.
    }
  }

  const TABS = '#tabs [role="tab"]';

  function open(name) {
    [...document.querySelectorAll(TABS)].find((tab) => tab.textContent.trim() === name)?.click();
    window.scrollTo(0, 0);
  }

  function resume() {
    if (remembered("tab")) open(remembered("tab"));
    if (remembered("theme")) document.body.classList.toggle("dark", remembered("theme") === "dark");
  }

  // On a phone, and under open settings, a result or a message may lie off the screen.
  function reveal(id) {
    const column = document.getElementById(id).closest(".tm-main");
    if (!column.offsetParent || document.activeElement?.matches("textarea, input[type=text]")) return;
    const top = column.getBoundingClientRect().top;
    if (top < 0 || top > innerHeight / 2) column.scrollIntoView({ behavior: "smooth" });
  }

  document.addEventListener("click", ({ target }) => {
    const [tab, fold] = [TABS, ".tm-fold-head"].map((selector) => target.closest?.(selector));
    if (tab) remembered("tab", tab.textContent.trim());
    if (fold) fold.ariaExpanded = fold.ariaExpanded !== "true";
    if (target.closest?.(".tm-theme")) remembered("theme", document.body.classList.toggle("dark") ? "dark" : "light");
  });

  // On such a button, a double click or a key that is held down counts once.
  const again = (event) => {
    if (!(event.detail > 1 || event.repeat) || event.key === "Tab" || !event.target.closest?.(".tm-once")) return;
    event.preventDefault();
    event.stopPropagation();
  };
  for (const name of ["click", "keydown"]) document.addEventListener(name, again, true);

  // Gradio gives each radio button a name of its own, so the browser does not know them as a group.
  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
    if (!step || !event.target.matches?.(".tm-segments input")) return;
    event.preventDefault();
    const group = [...event.target.closest(".tm-segments").querySelectorAll("input")];
    const next = group.at((group.indexOf(event.target) + step) % group.length);
    next.focus();
    next.click();
  });

  // A Stop button vanishes once it is pressed, so the focus goes back to where the work was started.
  let starter = null;
  const started = ({ target }) => {
    if (target.closest?.(".tm-busy button")) starter?.focus({ preventScroll: true });
    else starter = target.closest?.("button, input, select, textarea") ?? starter;
  };
  for (const name of ["click", "change"]) document.addEventListener(name, started);

  // After the controls have taken the values that they were just given.
  const press = (id) => void setTimeout(() => document.getElementById(id).click());

  return { open, press, remembered, resume, reveal };
})();
