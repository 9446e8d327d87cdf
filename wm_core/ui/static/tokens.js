// Choosing a token in a language model's grids, by mouse or by the arrow keys.
(() => {
  let shown = "";
  const size = (grid, name) => Number(grid.style.getPropertyValue(name));

  function highlight(picked) {
    const [kind, row, frame] = picked.split(" ");
    for (const grid of document.querySelectorAll("#generate-summary [data-pick]")) {
      const own = grid.dataset.pick === kind;
      grid.classList.toggle("tm-picked", own);
      if (own) grid.place = [Number(row), Number(frame)];
      grid.style.setProperty("--row", row);
      grid.style.setProperty("--frame", frame);
    }
  }

  function pick(grid, row, frame) {
    const within = (value, count) => Math.max(0, Math.min(count - 1, Math.floor(value)));
    const place = [within(row, size(grid, "--rows")), within(frame, size(grid, "--frames"))];
    const picked = [grid.dataset.pick, ...place].join(" ");
    highlight(picked);
    const [cell, box] = [grid.querySelector("i"), grid].map((part) => part.getBoundingClientRect());
    if (cell.left < box.left || cell.right > box.right) {
      tokenmark.seek(grid.closest(".tm-player"), (place[1] + 0.5) / size(grid, "--frames"));
    }
    document.dispatchEvent(new CustomEvent("tm-pick", { detail: picked }));
  }

  document.addEventListener("click", (event) => {
    const grid = event.target.closest?.("[data-pick]");
    if (!grid) return;
    const strip = grid.firstElementChild.getBoundingClientRect();
    const up = (strip.bottom - event.clientY) / strip.height;
    pick(grid, up * size(grid, "--rows"), ((event.clientX - strip.left) / strip.width) * size(grid, "--frames"));
  });

  document.addEventListener("keydown", (event) => {
    const move = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [0, 0] }[event.key];
    if (!move || !event.target.matches?.("[data-pick]")) return;
    event.preventDefault();
    const [row, frame] = event.target.place ?? [0, 0];
    pick(event.target, row + move[0], frame + move[1]);
  });

  // A new take comes with one choice already open.
  new MutationObserver(() => {
    const picked = document.querySelector("#choice [data-picked]")?.dataset.picked;
    const take = document.querySelector("#generate-summary audio")?.src;
    if (!picked || shown === take) return;
    shown = take;
    highlight(picked);
  }).observe(document.documentElement, { childList: true, subtree: true, attributeFilter: ["src", "data-picked"] });
})();
