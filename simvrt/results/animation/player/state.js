// The film, and the state of the run at any time. Nothing here draws.

const ARRIVE = -1,
  LEAVE = -2; // the world outside, numbered like places

function readFilm(data) {
  const entities = data.entities.map(([name, kind, came, went], id) => ({
    id,
    name,
    colour: data.kinds[kind][1],
    came,
    went: went ?? Infinity,
  }));
  const visits = data.visits.map(
    ([who, place, asked, granted, left, unit, cut, priority, order]) => ({
      entity: entities[who],
      place,
      asked,
      unit,
      cut,
      priority,
      order,
      granted: granted ?? Infinity,
      left: left ?? Infinity,
    }),
  );
  visits.sort((a, b) => a.asked - b.asked || a.order - b.order);
  const trips = data.trips.map(([who, from, to, start, end]) => ({
    entity: entities[who],
    from: from ?? ARRIVE,
    to: to ?? LEAVE,
    start,
    end,
  }));
  const routes = data.routes.map(([from, to, count, isDrawn]) => ({
    from: from ?? ARRIVE,
    to: to ?? LEAVE,
    count,
    isDrawn,
  }));
  const places = data.places.map((place, id) => readPlace(place, id, visits));
  const film = { ...data, entities, visits, trips, routes, places };
  return { ...film, moments: momentsOf(film) };
}

function readPlace(place, id, visits) {
  const own = visits.filter((visit) => visit.place === id);
  const known = place.values.filter((value) => value !== null);
  const units = own.reduce((most, visit) => Math.max(most, visit.unit), 0);
  const cut = (how) => own.filter((visit) => visit.cut === how).sort((a, b) => a.left - b.left);
  return {
    ...place,
    id,
    most: known.reduce((a, b) => Math.max(a, b), units),
    least: known.reduce((a, b) => Math.min(a, b), 0),
    isWhole: known.every(Number.isInteger),
    withdrawn: cut("withdrawn"),
    preempted: cut("preempted"),
  };
}

// The times at which anything changes.
function momentsOf(film) {
  const times = new Set([film.since, film.until]);
  for (const visit of film.visits) times.add(visit.asked).add(visit.granted).add(visit.left);
  for (const trip of film.trips) times.add(trip.start).add(trip.end);
  for (const place of film.places) place.times.forEach((time) => times.add(time));
  return Float64Array.from(times)
    .filter((time) => film.since <= time && time <= film.until)
    .sort();
}

// How many of the sorted items have come by this time.
function countUpTo(items, time, timeOf = (item) => item) {
  let low = 0,
    high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]) <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Once all the events of this time have happened.
function stateAt(film, time) {
  const places = film.places.map((place) => placeAt(place, time));
  const latest = new Map(); // for each entity at a place, the visit that it began last
  for (const visit of film.visits) {
    if (visit.asked > time) break;
    if (visit.left <= time) continue;
    places[visit.place][visit.granted <= time ? "served" : "waiting"].push(visit);
    latest.set(visit.entity, visit);
  }
  for (const place of places) place.waiting.sort((a, b) => a.priority - b.priority);
  const trips = film.trips.filter(
    (trip) => trip.start <= time && time < trip.end && !latest.has(trip.entity),
  );
  return { time, places, trips, latest };
}

// The value is a level or a capacity: undefined until the place is made, null if it is infinite.
function placeAt(place, time) {
  const left = (visit) => visit.left;
  return {
    value: place.values[countUpTo(place.times, time) - 1],
    waiting: [],
    served: [],
    withdrawn: countUpTo(place.withdrawn, time, left),
    preempted: countUpTo(place.preempted, time, left),
  };
}

// A server that is busy when its shift ends stays busy, so no more are free than there is room for.
function freeServers(now) {
  if (now.value === null) return Infinity;
  return Math.max(Math.ceil(now.value ?? 0) - now.served.length, 0);
}
