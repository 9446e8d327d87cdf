// "Send to a phone", and the vote's code at a size for the back of a room. Both open one dialog.
(() => {
  function open(content) {
    const dialog = Object.assign(document.createElement("dialog"), { className: "tm-dialog", ariaLabel: "Link for phones" });
    dialog.innerHTML = `${content}<form method="dialog"><button class="tm-button" autofocus>Close</button></form>`;
    dialog.onclose = () => dialog.remove();
    document.querySelector("#tabs").append(dialog);
    dialog.showModal();
  }

  document.addEventListener("click", async ({ target }) => {
    if (target.closest?.("#room-card svg")) return open(target.closest(".tm-link-card").outerHTML);
    const player = target.closest?.(".tm-send")?.closest(".tm-player");
    if (!player) return;
    const clip = decodeURIComponent(player.querySelector("audio").src.split("/file=")[1]);
    const body = JSON.stringify({ ...JSON.parse(tokenmark.hello()), clip });
    try {
      open((await (await fetch("share", { method: "POST", body })).json()).html);
    } catch {
      open('<p class="tm-notice tm-problem">The server is not answering: try again.</p>');
    }
  });

  tokenmark.tally = (votes) => {
    const all = Object.values(votes).reduce((sum, count) => sum + count, 0);
    for (const bar of document.querySelectorAll(".tm-tally [data-choice]")) {
      const count = votes[bar.dataset.choice] ?? 0;
      bar.style.setProperty("--share", `${(100 * count) / (all || 1)}%`);
      if (bar.lastChild.textContent !== `${count}`) bar.lastChild.textContent = count;
    }
  };
})();
