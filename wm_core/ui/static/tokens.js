// Choosing a token in a language model's grids or piano rolls, by mouse or by the arrow keys.
(() => {
  let shown = "";
  const size = (grid, name) => Number(grid.style.getPropertyValue(name));
  const placeOf = (note) => note.dataset.at.split(" ").map(Number);
  const nearest = (notes, distance) => notes.reduce((a, b) => (distance(b) < distance(a) ? b : a), notes[0]);
  const notesOf = (grid) => [...grid.querySelectorAll("[data-at]")];

  function highlight(picked) {
    const [kind, row, frame] = picked.split(" ");
    for (const grid of document.querySelectorAll("#generate-summary [data-pick]")) {
      const own = grid.dataset.pick === kind;
      grid.classList.toggle("tm-picked", own);
      if (own) grid.place = [Number(row), Number(frame)];
      grid.querySelector(".tm-chosen")?.classList.remove("tm-chosen");
      if (own) grid.querySelector(`[data-at="${row} ${frame}"]`)?.classList.add("tm-chosen");
      grid.style.setProperty("--row", row);
      grid.style.setProperty("--frame", frame);
    }
  }

  function pick(grid, row, frame) {
    const within = (value, name) => Math.max(0, Math.min((size(grid, name) || Infinity) - 1, Math.floor(value)));
    const picked = [grid.dataset.pick, within(row, "--rows"), within(frame, "--frames")].join(" ");
    highlight(picked);
    const parts = [grid.querySelector("i, .tm-chosen"), grid, grid.firstElementChild];
    const [cell, box, strip] = parts.map((part) => part.getBoundingClientRect());
    if (cell.left < box.left || cell.right > box.right) {
      tokenmark.seek(grid.closest(".tm-player"), (cell.left + cell.width / 2 - strip.left) / strip.width);
    }
    document.dispatchEvent(new CustomEvent("tm-pick", { detail: picked }));
  }

  document.addEventListener("click", (event) => {
    const grid = event.target.closest?.("[data-pick]");
    if (!grid) return;
    const note = nearest(notesOf(grid), (each) => {
      const { left, right, top, bottom } = each.getBoundingClientRect();
      const [x, y] = [event.clientX, event.clientY];
      return Math.hypot(Math.max(left - x, x - right, 0), y - (top + bottom) / 2);
    });
    if (note) return pick(grid, ...placeOf(note));
    const strip = grid.firstElementChild.getBoundingClientRect();
    const up = (strip.bottom - event.clientY) / strip.height;
    pick(grid, up * size(grid, "--rows"), ((event.clientX - strip.left) / strip.width) * size(grid, "--frames"));
  });

  document.addEventListener("keydown", (event) => {
    const move = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], Enter: [0, 0] }[event.key];
    if (!move || !event.target.matches?.("[data-pick]")) return;
    event.preventDefault();
    const [row, frame] = event.target.place ?? [0, 0];
    const notes = notesOf(event.target).map(placeOf);
    if (!notes.length) return pick(event.target, row + move[0], frame + move[1]);
    // A roll has its first part on top, and most frames have no note.
    const ahead = notes.filter(([r, f]) => (move[0] ? (row - r) * move[0] > 0 : r === row && (f - frame) * move[1] > 0));
    pick(event.target, ...(nearest(ahead, ([r, f]) => 1e6 * Math.abs(r - row) + Math.abs(f - frame)) ?? [row, frame]));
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
