// The clock, and all that the viewer can do.

const LINGER = 1.2; // seconds for which one who gave up or was preempted stays in sight
const LONGEST_FRAME = 0.25; // seconds; a hidden tab gets no frames, and must not leap ahead after
const HINT = "Point at a dot for its name, or click to follow it. Space plays; ← and → step.";
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

class Player {
  constructor(film) {
    Object.assign(this, { film, time: film.since, isPlaying: false, frame: null });
    this.followed = this.pointedAt = null;
  }

  fit() {
    const width = Math.max(byId("stage").clientWidth, CARD.least + 2 * SIDE); // 0 while hidden
    if (width === this.stage?.width) return;
    this.stage = new Stage(this.film, width);
    this.draw(null);
  }

  play(isPlaying) {
    if (isPlaying && this.time >= this.film.until) this.jump(this.film.since);
    this.isPlaying = isPlaying;
    say(byId("play"), isPlaying ? "Pause" : "Play");
    this.wake();
  }

  jump(time, seconds = null) {
    this.time = Math.min(Math.max(time, this.film.since), this.film.until);
    this.draw(seconds);
  }

  step(isForward) {
    const { moments } = this.film,
      passed = countUpTo(moments, this.time);
    const earlier = passed - (moments[passed - 1] === this.time ? 2 : 1);
    this.jump(moments[isForward ? passed : earlier] ?? this.time, isForward ? 0 : null);
    this.play(false);
  }

  // Frames run while it plays, and until the dots have come to rest.
  wake(before = null) {
    this.frame ??= requestAnimationFrame((now) => {
      const seconds = Math.min((now - (before ?? now)) / 1000, LONGEST_FRAME);
      this.jump(this.time + (this.isPlaying ? seconds * byId("speed").value : 0), seconds);
      if (this.time >= this.film.until) this.play(false);
      this.frame = null;
      if (this.isPlaying || this.stage.dots.gliding) this.wake(now);
    });
  }

  draw(seconds = 0) {
    const { film, time, followed } = this,
      state = stateAt(film, time);
    const linger = LINGER * byId("speed").value,
      clock = formatTime(film, time);
    this.stage.draw(state, { seconds, linger, followed, isStill: stillness.matches });
    say(byId("clock"), `time ${clock}${time < film.warmedUp ? ", warm-up" : ""}`);
    set(byId("slider"), { "aria-valuetext": clock });
    byId("slider").value = (byId("slider").max * (time - film.since)) / (film.until - film.since);
    say(byId("caption"), this.caption(state));
    if (byId("roll").open) drawNames(film, state);
  }

  caption(state) {
    const entity = this.pointedAt ?? this.followed;
    if (entity) return storyOf(this.film, state, entity);
    return byId("follow").value.trim() ? "No entity here has that name." : HINT;
  }

  follow(entity) {
    this.followed = entity ?? null;
    this.draw();
  }
}

// At first a typical visit takes a few seconds, unless the film would be very short or long.
function offerSpeeds(film) {
  const span = film.until - film.since;
  const stays = Float64Array.from(film.visits, (visit) => visit.left - visit.asked);
  const known = stays.filter((stay) => stay > 0 && stay < Infinity).sort();
  const usual = Math.min(
    Math.max((known[known.length >> 1] ?? span / 50) / 2, span / 1000),
    span / 20,
  );
  const power = Math.floor(Math.log10(usual));
  const speeds = range(5).flatMap((n) =>
    [1, 2, 5].map((lead) => Number(`${lead}e${power - 2 + n}`)),
  );
  for (const speed of speeds.filter((each) => each <= span / 2)) {
    addHtml(byId("speed"), "option", "", `${formatNumber(speed)} per second`).value = speed;
  }
  byId("speed").value = speeds.findLast((speed) => speed <= usual) ?? speeds[0];
}

function connectControls(player) {
  const { film } = player,
    on = (id, event, act) => byId(id).addEventListener(event, act);
  const entityAt = (event) => film.entities[event.target.dataset.id] ?? null;
  on("play", "click", () => player.play(!player.isPlaying));
  on("back", "click", () => player.step(false));
  on("next", "click", () => player.step(true));
  on("slider", "input", ({ target }) =>
    player.jump(film.since + ((film.until - film.since) * target.value) / target.max),
  );
  on("roll", "toggle", () => player.draw());
  on("follow", "input", ({ target }) =>
    player.follow(film.entities.find((entity) => entity.name === target.value.trim())),
  );
  on("stage", "click", (event) => {
    byId("follow").value = entityAt(event)?.name ?? "";
    player.follow(entityAt(event));
  });
  for (const name of ["pointerover", "pointerleave"]) {
    on("stage", name, (event) => {
      player.pointedAt = entityAt(event);
      player.draw();
    });
  }
}

// A control that has the focus keeps its own keys.
function connectKeys(player) {
  document.addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("#follow, select"))
      return;
    const isStep = ["ArrowLeft", "ArrowRight"].includes(event.key) && event.target.id !== "slider";
    if (isStep) player.step(event.key === "ArrowRight");
    else if (event.key === " " && !event.target.matches("button, summary"))
      player.play(!player.isPlaying);
    else return;
    event.preventDefault();
  });
}

// An address that ends in #t=600 shows that time, paused.
function goToAddress(player) {
  const time = Number.parseFloat(new URLSearchParams(location.hash.slice(1)).get("t"));
  if (Number.isNaN(time)) return false;
  player.jump(time);
  player.play(false);
  return true;
}

function start() {
  const film = readFilm(JSON.parse(byId("film").textContent)),
    player = new Player(film);
  document.title = film.title;
  say(byId("title"), film.title);
  say(byId("notes"), film.notes.join(" "));
  drawLegend(film);
  offerSpeeds(film);
  player.fit();
  connectControls(player);
  connectKeys(player);
  addEventListener("resize", () => player.fit());
  addEventListener("hashchange", () => goToAddress(player));
  if (!goToAddress(player)) player.play(!stillness.matches);
}

start();
