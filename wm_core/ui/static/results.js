// A result is current only while its stamp matches the controls and the newest clips. See results.py.
(() => {
  const controls = {}; // The digest of each control as it is now.
  const newest = {}; // The highest number seen for each kind of clip.
  const asked = new Map(); // What each result last asked for by itself, so that a failure is not tried for ever.
  let making = false;
  const page = { ready: false, cut: false, take: 0 }; // As pulse.js finds it. The take is the server's.

  function digest(value) {
    if (typeof value !== "string" || !value) return value ?? null;
    let sum = -1; // CRC-32 of UTF-16, little-endian
    for (let i = 0; i < value.length; i++) {
      sum ^= value.charCodeAt(i);
      for (let bit = 0; bit < 16; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0xedb88320 : 0);
    }
    return `#${~sum >>> 0}`;
  }

  function stampOf(result) {
    const text = result.querySelector(":scope > .tm-unseen [data-stamp]")?.dataset.stamp;
    return text ? JSON.parse(text) : null;
  }

  const overtaken = (stamp) => Object.entries(stamp.clips).some(([kind, number]) => number < newest[kind]);

  function changes(stamp) {
    const changed = stamp.controls.filter(([name, , then]) => name in controls && (controls[name] ?? "") !== (then ?? ""));
    return [...new Set(changed.map(([, word]) => word))];
  }

  function why(result, stamp) {
    const waits = making && !result.closest("#generate-tab");
    if (!stamp) return "";
    if (page.cut) return "The page cannot check this until the connection is back.";
    if (waits && "take" in stamp.clips) return "A new clip is being made. This is about the one before.";
    if (overtaken(stamp)) return "This is about an earlier clip.";
    const names = changes(stamp);
    return names.length ? `This was made with another ${new Intl.ListFormat("en").format(names.slice(0, 3))}.` : "";
  }

  function follow(result, stamp) {
    if (!result.parentElement.offsetParent) return asked.delete(result);
    const wish = JSON.stringify(newest.take);
    const behind = !stamp || overtaken(stamp) || (!asked.has(result) && changes(stamp).length);
    if (!page.ready || page.cut || making) return;
    // A first answer names the take that was just made for it, and that is no reason to ask again.
    if (behind && (!asked.has(result) || (stamp && asked.get(result) !== wish))) result.querySelector(".tm-again").click();
    asked.set(result, behind ? wish : null);
  }

  function check() {
    const results = [...document.querySelectorAll(".tm-result")].map((result) => [result, stampOf(result)]);
    for (const stamp of [{ clips: { take: page.take } }, ...results.map(([, stamp]) => stamp)]) {
      for (const [kind, number] of Object.entries(stamp?.clips ?? {})) newest[kind] = Math.max(number, newest[kind] ?? 0);
    }
    for (const [result, stamp] of results) {
      const reason = why(result, stamp);
      const line = result.querySelector(".tm-why");
      const text = reason && `Out of date. ${reason}`;
      if (line && line.textContent !== text) line.textContent = text;
      const state = !stamp ? "empty" : reason ? "stale" : "current";
      if (result.dataset.state !== state) result.dataset.state = state;
      if (line && result.classList.contains("tm-follows")) follow(result, stamp);
    }
    document.body.classList.toggle("tm-making", making);
  }

  const watched = { childList: true, subtree: true, attributeFilter: ["data-stamp", "aria-selected"] };
  new MutationObserver((records) => {
    if (records.some(({ target }) => !target.closest?.(".js-plotly-plot, #live, .tm-busy"))) check();
  }).observe(document.documentElement, watched);
  document.addEventListener("change", () => setTimeout(check));
  document.addEventListener("click", ({ target }) => {
    if (target.closest?.("#generate-busy button")) making = false;
    if (target.closest?.('[role="tab"]')) setTimeout(check, 50);
  });

  Object.assign(tokenmark, {
    now(names, values) {
      names.forEach((name, i) => (controls[name] = digest(values[i])));
      check();
    },
    making(state) {
      making = state;
      check();
    },
    stands(news) {
      if (Object.entries(news).some(([name, value]) => page[name] !== value)) setTimeout(check);
      Object.assign(page, news);
    },
  });
})();
