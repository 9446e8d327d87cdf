// Keeps the page and the server in step, and says so when they are not. See _resume.py and server/_web.py.
(() => {
  const [BEAT_MS, LATE_MS, GIVE_UP_MS] = [1000, 1700, 10000];
  const MOST_BYTES = 60000;
  const { remembered } = tokenmark;
  const returning = Boolean(remembered("visitor"));
  const random = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0"));
  const name = remembered("visitor") ?? remembered("visitor", random.join("")) ?? random.join("");
  const before = { take: Number(remembered("take")), making: remembered("making") };
  let handedOn = before.take;
  let controls = {};
  let saved = null; // The controls that the server last took.
  let typed = Boolean(remembered("typed"));
  let ready = false;
  let silent = false;
  let cut = false; // Gradio has lost a request. It then ignores every control until a reload.
  let news = "";

  const line = Object.assign(document.createElement("p"), { id: "connection", className: "tm-notice tm-problem", role: "alert" });
  const whole = () => JSON.stringify({ name, controls });
  const keepable = () => Boolean(remembered("visitor")) && new Blob([whole()]).size < MOST_BYTES;

  function show() {
    const lost = "The connection is lost. Nothing can be changed until it is back; what you typed so far is kept.";
    const late = "The server is not answering. Keep this page open, and nothing that you typed is lost.";
    const text = silent ? (cut ? lost : late) : news;
    if (line.textContent !== text) line.textContent = text;
    line.dataset.state = silent ? "away" : "near";
    tokenmark.stands({ cut });
  }

  async function beat() {
    const late = setTimeout(() => show((silent = true)), LATE_MS);
    const sending = controls !== saved && keepable() && controls;
    try {
      const body = sending ? whole() : JSON.stringify({ name });
      const visit = await (await fetch("pulse", { method: "POST", body, signal: AbortSignal.timeout(GIVE_UP_MS) })).json();
      [saved, silent] = [sending || saved, false];
      tokenmark.stands({ take: visit.take });
      tokenmark.tally(visit.votes);
      if (cut || !visit.in_step) {
        saved = null; // The server is given the controls first, and then draws the page anew.
        if (keepable()) return sending ? location.reload() : beat();
        news = "The page has lost touch with the server. Copy your key and your text, and reload it.";
      }
    } catch {
      silent = true;
    } finally {
      clearTimeout(late);
      show();
    }
    setTimeout(beat, BEAT_MS);
  }

  function whatWasLost(take, restored) {
    const lost = [before.take && !take && "your clip", typed && returning && !restored && "what you typed"].filter(Boolean);
    const kept = restored ? " Your text, key and settings are as you left them." : "";
    if (lost.length) return `The server was restarted, or has forgotten this visit, and has lost ${lost.join(" and ")}.${kept}`;
    return before.making && take === before.take ? "The clip that was being made was stopped by the reload: press Generate." : "";
  }

  document.addEventListener("input", () => remembered("typed", (typed = "yes")));
  addEventListener("beforeunload", (event) => typed && (silent || !keepable()) && event.preventDefault());
  addEventListener("pagehide", () => {
    if (!ready) return;
    remembered("making", document.body.classList.contains("tm-making") ? "yes" : "");
    navigator.sendBeacon("pulse", whole());
  });
  // Gradio asks for app_id to see whether it can reload. That is left to `beat`, which first saves the controls.
  const send = window.fetch;
  window.fetch = (...asked) => (cut && String(asked[0]).endsWith("/app_id") ? Promise.reject() : send(...asked));
  // What is typed now would be lost or overwritten.
  const frozen = () => returning && !ready;
  document.addEventListener("beforeinput", (event) => (cut || frozen()) && event.preventDefault(), true);
  document.addEventListener("click", (event) => frozen() && (event.preventDefault(), event.stopPropagation()), true);
  document.addEventListener("click", ({ target }) => {
    if (target !== line && !target.closest?.("#generate, .tm-example, .tm-chips")) return;
    news = "";
    show();
  });
  const toasts = document.getElementsByClassName("toast-body");
  new MutationObserver(() => {
    const toast = [...toasts].find((each) => each.textContent.includes("Connection to the server was lost"));
    if (cut || !toast) return;
    [cut, toast.style.display] = [true, "none"];
    show();
  }).observe(document.documentElement, { childList: true, subtree: true });

  Object.assign(tokenmark, {
    hello: () => JSON.stringify({ name, take: before.take, address: new URL(".", location).href }),
    keep(names, values) {
      controls = { ...controls, ...Object.fromEntries(names.map((each, i) => [each, values[i]])) };
      tokenmark.now(names, values);
    },
    ready(made, restored) {
      news = whatWasLost(parseInt(made) || 0, restored);
      remembered("take", parseInt(made) || "");
      ready = true;
      document.body.prepend(line);
      tokenmark.resume();
      tokenmark.stands({ ready });
      document.body.classList.add("tm-ready");
      beat();
    },
    // The key of a new take goes to the other tabs. A refused order makes no take, and so changes no key.
    handOn(made, keys) {
      if (!made || parseInt(made) === handedOn) return keys;
      remembered("take", (handedOn = parseInt(made)));
      return keys.map(() => made.slice(made.indexOf(" ") + 1));
    },
  });
})();
