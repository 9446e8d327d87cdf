// The players. Listeners sit on the document, so new markup needs no wiring.
(() => {
  const TURN_MS = 2000;
  let playing = null; // The player that the listener wants to hear.
  let turns = null;

  const audioOf = (player) => player.querySelector("audio");
  const deckOf = (player) => player.closest(".tm-deck");
  const playersOf = (deck) => [...deck.querySelectorAll(".tm-player")];

  function paint(deck) {
    for (const player of playersOf(deck)) {
      const share = Math.min(1, (deck.position || 0) / audioOf(player).duration) || 0;
      player.style.setProperty("--played", `${100 * share}%`);
      player.querySelector(".tm-wave").setAttribute("aria-valuenow", Math.round(100 * share));
      player.querySelector(".tm-play").setAttribute("aria-pressed", player === playing);
    }
  }

  function follow(player) {
    if (player !== playing) return;
    const audio = audioOf(player);
    if (!player.isConnected) return stop();
    if (audio.readyState) deckOf(player).position = audio.currentTime;
    paint(deckOf(player));
    player.frame = requestAnimationFrame(() => follow(player));
  }

  function pause() {
    const player = playing;
    if (!player) return;
    playing = null;
    cancelAnimationFrame(player.frame);
    const audio = audioOf(player);
    audio.pause();
    if (!player.isConnected) return;
    if (audio.readyState) deckOf(player).position = audio.ended ? 0 : audio.currentTime;
    paint(deckOf(player));
  }

  function stop() {
    clearInterval(turns);
    turns = null;
    document.body.classList.remove("tm-alternating");
    pause();
  }

  function play(player) {
    pause();
    const audio = audioOf(player);
    const position = deckOf(player).position || 0;
    audio.currentTime = position >= audio.duration - 0.05 ? 0 : position;
    playing = player;
    // It is also refused when another player takes over first, which is no reason to stop.
    audio.play().catch(({ name }) => name !== "AbortError" && player === playing && stop());
    follow(player);
  }

  function seek(player, share) {
    const audio = audioOf(player);
    if (!audio.duration) return;
    const deck = deckOf(player);
    deck.position = Math.max(0, Math.min(1, share)) * audio.duration;
    if (playing && deckOf(playing) === deck) audioOf(playing).currentTime = deck.position;
    paint(deck);
  }

  function alternate(id) {
    const wasOn = turns !== null;
    stop();
    if (wasOn) return;
    const pair = playersOf(document.querySelector(`#${id} .tm-deck`)).slice(0, 2);
    deckOf(pair[0]).position = 0;
    play(pair[1]); // WebKit lets a timer start only an element that a click has started before.
    play(pair[0]);
    document.body.classList.add("tm-alternating");
    turns = setInterval(() => play(pair[playing === pair[0] ? 1 : 0]), TURN_MS);
  }

  document.addEventListener("click", (event) => {
    const player = event.target.closest?.(".tm-player");
    const wave = event.target.closest?.(".tm-wave");
    if (event.target.closest?.('[role="tab"]')) stop();
    else if (wave) {
      const box = wave.getBoundingClientRect();
      seek(player, (event.clientX - box.left) / box.width);
    } else if (player && !event.target.closest("a, .tm-send, [data-pick]")) {
      const wasOn = player === playing;
      stop();
      if (!wasOn) play(player);
    }
  });

  document.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -5, ArrowRight: 5 }[event.key];
    if (!step || !event.target.matches?.(".tm-wave")) return;
    event.preventDefault();
    seek(event.target.closest(".tm-player"), (Number(event.target.getAttribute("aria-valuenow")) + step) / 100);
  });

  // Media events do not bubble, so they are caught on the way down.
  const onMedia = (name, handle) =>
    document.addEventListener(
      name,
      (event) => {
        const player = event.target.closest?.(".tm-player");
        if (player) handle(player, deckOf(player));
      },
      true,
    );
  onMedia("ended", (player) => player === playing && stop());
  onMedia("loadedmetadata", (player, deck) => paint(deck));
  onMedia("emptied", (player, deck) => {
    // A new clip has arrived. Under an attack's slider it plays on; anywhere else the deck starts again.
    if (deck.classList.contains("tm-follow")) return player === playing ? play(player) : undefined;
    if (playing && deckOf(playing) === deck) stop();
    deck.position = 0;
    paint(deck);
  });

  // Gradio builds new markup outside the page first, where it would fetch each clip a second time.
  new MutationObserver(() => {
    for (const audio of document.querySelectorAll('audio[preload="none"][data-preload]')) {
      audio.preload = audio.dataset.preload;
    }
  }).observe(document.documentElement, { childList: true, subtree: true, attributeFilter: ["preload"] });

  Object.assign(tokenmark, { alternate, seek });
})();
