// The state in words: on the cards, in the caption, in the list of names and in the legend.

const MOST_NAMES = 50;
const NUMBERS = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });
const formatNumber = (value) => NUMBERS.format(value);

function formatTime(film, time) {
  const digits = 4 - Math.floor(Math.log10(film.until - film.since));
  return time.toFixed(Math.min(Math.max(digits, 0), 20));
}

function statusOf(place, now) {
  if (now.value === undefined) return "not made yet";
  const waiting = `${formatNumber(now.waiting.length)} waiting`;
  const value = now.value === null ? "not finite" : formatNumber(now.value);
  if (!place.hasServers) return place.longest ? `${waiting} · level ${value}` : `level ${value}`;
  const busy = formatNumber(now.served.length);
  if (now.value === null) return `${waiting} · ${busy} busy`;
  const isOvertime = now.served.length > now.value;
  return `${waiting} · ${isOvertime ? `${busy} busy, ${value} on duty` : `${busy} of ${value} busy`}`;
}

function lossesOf(place, now) {
  const parts = [];
  if (place.withdrawn.length) parts.push(`${formatNumber(now.withdrawn)} gave up`);
  if (place.preempted.length) parts.push(`${formatNumber(now.preempted)} preempted`);
  return parts.join(" · ");
}

function wayOf(film, { from, to }) {
  if (from === ARRIVE) return `on the way to ${film.places[to].name}`;
  if (to === LEAVE) return `on the way out from ${film.places[from].name}`;
  return `on the way from ${film.places[from].name} to ${film.places[to].name}`;
}

function storyOf(film, state, entity) {
  const at = (time) => formatTime(film, time),
    name = (visit) => film.places[visit.place].name;
  const own = (each) => each.entity === entity;
  const parts = [
    ...state.places.flatMap((now) => [
      ...now.served.filter(own).map((v) => `has ${name(v)} ${v.unit} since ${at(v.granted)}`),
      ...now.waiting.filter(own).map((v) => `waits for ${name(v)} since ${at(v.asked)}`),
    ]),
    ...state.trips.filter(own).map((trip) => wayOf(film, trip)),
  ];
  const last = film.visits.findLast((visit) => own(visit) && visit.left <= state.time);
  if (last?.cut) {
    const how = last.cut === "withdrawn" ? "gave up on" : "was preempted from";
    parts.push(`${how} ${name(last)} at ${at(last.left)}`);
  }
  if (entity.went <= state.time) parts.push(`left at ${at(entity.went)}`);
  if (entity.came > state.time) parts.push(`arrives at ${at(entity.came)}`);
  return `${entity.name}: ${parts.join("; ") || "at none of these places"}`;
}

function drawNames(film, state) {
  const list = byId("names"),
    trips = state.trips;
  const add = (label, items, describe) => {
    const rest =
      items.length > MOST_NAMES ? ` and ${formatNumber(items.length - MOST_NAMES)} more` : "";
    const names = items.slice(0, MOST_NAMES).map(describe).join(", ");
    if (items.length) addHtml(list, "dd", "", `${label}${names}${rest}`);
  };
  list.replaceChildren();
  state.places.forEach((now, id) => {
    if (now.served.length + now.waiting.length) addHtml(list, "dt", "", film.places[id].name);
    add("In service: ", now.served, (visit) => `${visit.entity.name} (server ${visit.unit})`);
    add("Waiting: ", now.waiting, (visit) => visit.entity.name);
  });
  if (trips.length) addHtml(list, "dt", "", "Between places");
  add("", trips, (trip) => `${trip.entity.name} (${wayOf(film, trip)})`);
}

// Only for what this film has.
function drawLegend(film) {
  const add = (text, tag, attributes) => {
    const item = addHtml(byId("legend"), "li");
    addSvg(addSvg(item, "svg", { viewBox: "-10 -10 20 20" }), tag, attributes);
    item.append(text);
  };
  const dot = (text, look, color = "#777777") =>
    add(text, "path", { class: `dot ${look}`, d: SHAPES[look] ?? CIRCLE, color });
  const slot = (text, look, side) =>
    add(text, "rect", { class: look, ...square({ x: 0, y: 0 }, side) });
  const any = (test) => film.places.some(test);
  for (const [kind, colour] of film.kinds) dot(kind, "", colour);
  if (any((place) => place.hasServers)) slot("free server", "server", 16);
  if (any((place) => place.hasServers && place.values.length > 1))
    slot("off duty", "server off", 16);
  if (any((place) => !place.hasServers)) slot("content or level", "content", 13);
  if (holdsWhileElsewhere(film)) dot("held by one who is also elsewhere", "holding");
  if (any((place) => place.withdrawn.length)) dot("gave up", "withdrawn");
  if (any((place) => place.preempted.length)) dot("preempted", "preempted");
}

function holdsWhileElsewhere(film) {
  const heldUntil = new Map();
  return film.visits.some((visit) => {
    const until = heldUntil.get(visit.entity) ?? -Infinity;
    if (visit.unit) heldUntil.set(visit.entity, Math.max(until, visit.left));
    return visit.asked < until && visit.asked < visit.left;
  });
}
