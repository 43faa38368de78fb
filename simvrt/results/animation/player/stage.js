// The whole picture, for one width of the window.

class Stage {
  constructor(film, width) {
    for (const id of ["cards", "arrows", "slots", "dots"]) byId(id).replaceChildren();
    const layout = layOut(film, width);
    byId("stage").style.height = `${layout.height}px`;
    for (const [id, name] of [
      [ARRIVE, "arrive"],
      [LEAVE, "leave"],
    ]) {
      if (layout.boxes.has(id)) say(addBox("gate", layout.boxes.get(id)), name);
    }
    Object.assign(this, { film, width });
    this.cards = film.places.map(
      (place) => new Card(place, layout.boxes.get(place.id), film.kinds),
    );
    this.arrows = new Map(
      film.routes.map((r) => [routeKey(r.from, r.to), new Arrow(r, layout, film)]),
    );
    this.dots = new Dots(this.arrows);
  }

  // `seconds` have passed since the last frame; null after a jump. A loss shows for `linger`.
  draw(state, { seconds, linger, followed, isStill }) {
    this.cards.forEach((card, id) => card.draw(state.places[id]));
    const spots = new Map();
    const add = (spot, isMain) => {
      const key = isMain ? spot.entity : spot.visit;
      if (!spot.isCounted || this.dots.dots.has(key)) spots.set(key, { ...spot, isMain });
    };
    for (const spot of this.cards.flatMap((card, id) => [
      ...card.spots(state.places[id], followed),
    ])) {
      const isMain = state.latest.get(spot.entity) === spot.visit;
      add(!isMain && spot.look === "served" ? { ...spot, look: "holding" } : spot, isMain);
    }
    for (const spot of this.tripSpots(state, followed, isStill)) add(spot, true);
    this.cards.forEach((card, id) => {
      const spot = card.lossSpot(state.places[id], state.time - linger);
      if (spot) add(spot, !spots.has(spot.entity));
    });
    this.dots.draw(spots, state.time, isStill ? null : seconds, followed);
  }

  *tripSpots(state, followed, isStill) {
    const byRoute = new Map([...this.arrows.keys()].map((key) => [key, []]));
    for (const trip of state.trips) byRoute.get(routeKey(trip.from, trip.to)).push(trip);
    for (const [key, trips] of byRoute) {
      yield* this.arrows.get(key).spots(trips, state.time, followed, isStill);
    }
  }
}
