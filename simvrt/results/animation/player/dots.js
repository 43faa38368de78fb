// The entities. Most moves take no simulated time, so a dot glides to its spot in real time.

const GLIDE = { near: 0.15, far: 0.5 }; // seconds: within a place, and along a route
const MOST_GLIDING = 150; // beyond which they would hide the picture

class Dots {
  constructor(arrows) {
    this.arrows = arrows;
    this.dots = new Map();
    this.before = -Infinity; // the time last drawn
    this.gliding = 0;
  }

  // `spots` has a key for each dot. With no `seconds`, they are put in place at once.
  draw(spots, time, seconds, followed) {
    const mayGlide = seconds !== null && this.gliding < MOST_GLIDING;
    for (const [key, spot] of spots) {
      if (!this.dots.has(key) && !spot.isCounted) this.dots.set(key, this.make(spot));
    }
    this.gliding = 0;
    for (const [key, dot] of this.dots) {
      this.aim(dot, spots.get(key) ?? this.exitOf(dot, time), mayGlide);
      this.glide(dot, seconds ?? Infinity);
      this.gliding += dot.due > 0;
      if (dot.spot.isCounted && !dot.due) this.remove(key);
      else this.paint(dot, followed);
    }
    this.before = time;
  }

  make(spot) {
    const element = addSvg(byId("dots"), "path", {
      color: spot.entity.colour,
      "data-id": spot.entity.id,
    });
    addSvg(element, "title").textContent = spot.entity.name;
    const isNew = spot.isMain && spot.entity.came > this.before;
    const gate = isNew && this.arrows.get(routeKey(ARRIVE, spot.place))?.points[0];
    return { element, due: 0, way: [gate || spot], spot: gate ? { ...gate, place: ARRIVE } : spot };
  }

  exitOf({ spot }, time) {
    if (spot.isCounted) return spot;
    const hasGone = spot.isMain && spot.entity.went <= time;
    const gate = hasGone && this.arrows.get(routeKey(spot.place, LEAVE))?.points.at(-1);
    return { ...spot, ...(gate && { ...gate, place: LEAVE }), isCounted: true };
  }

  aim(dot, spot, mayGlide) {
    const old = dot.spot;
    dot.spot = spot;
    const isAnother = old.place !== spot.place || (old.visit !== spot.visit && !spot.visit?.cut);
    const route = isAnother && this.arrows.get(routeKey(old.place, spot.place));
    if (!route && !distance(old, spot)) return;
    // One that is still on its way goes on from there, and has only its goal changed.
    dot.way = [dot.way[0], ...dot.way.slice(1, -1), ...(route ? route.points : []), spot];
    const isTravelling = old.trip && old.trip === spot.trip;
    const seconds = route ? GLIDE.far : isTravelling ? 0 : GLIDE.near;
    dot.due = mayGlide ? Math.max(dot.due, seconds) : 0;
  }

  glide(dot, seconds) {
    const isThere = seconds >= dot.due;
    dot.way = isThere ? [dot.spot] : advance(dot.way, (lengthOf(dot.way) * seconds) / dot.due);
    dot.due = isThere ? 0 : dot.due - seconds;
  }

  paint({ element, spot, way: [{ x, y }] }, followed) {
    set(element, {
      class: `dot ${spot.look}${spot.entity === followed ? " followed" : ""}`,
      d: SHAPES[spot.look] ?? CIRCLE,
      transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})`,
    });
  }

  remove(key) {
    this.dots.get(key).element.remove();
    this.dots.delete(key);
  }
}
