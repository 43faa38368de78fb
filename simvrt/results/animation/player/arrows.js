// The routes. An arrow leaves on the right, keeps to the gaps of the grid, and enters on the left.

const LANE = 5,
  CORNER = 8,
  MOST_ON_A_ROUTE = 8;
const routeKey = (from, to) => `${from} ${to}`;

class Arrow {
  constructor(route, layout, film) {
    const from = layout.boxes.get(route.from),
      to = layout.boxes.get(route.to);
    const stage = (id) => film.stages.findIndex((ids) => ids.includes(id));
    const isBack = route.from >= 0 && route.to >= 0 && stage(route.to) <= stage(route.from);
    const isStacked = layout.columns.length === 1 && from !== to;
    this.points = isStacked
      ? wayInColumn(from, to, layout)
      : (wayAcross(from, to, layout) ?? wayRound(from, to, layout, isBack));
    if (route.isDrawn) this.draw(route, film, isBack);
    const middle = this.at(0.5);
    this.more = addSvg(byId("slots"), "text", { class: "more", x: middle.x, y: middle.y - 14 });
  }

  draw(route, film, isBack) {
    const busiest = film.routes.reduce((most, each) => Math.max(most, each.count), 1);
    const line = addSvg(byId("arrows"), "path", {
      class: isBack ? "arrow back" : "arrow",
      d: rounded(this.points),
      "stroke-width": 1 + (1.5 * route.count) / busiest,
    });
    addSvg(line, "title").textContent =
      `${wayOf(film, route)}: ${formatNumber(route.count)} in all`;
    addHead(this.points.at(-2), this.points.at(-1));
    if (this.points.length > 4)
      addHead(this.points[2], between(this.points[2], this.points[3], 0.5));
  }

  at(share) {
    return advance(this.points, share * lengthOf(this.points))[0];
  }

  // With `isStill`, they stand in a row and do not travel.
  *spots(trips, time, followed, isStill) {
    const rest = trips.length - MOST_ON_A_ROUTE;
    say(this.more, rest > 0 ? `+${formatNumber(rest)}` : "");
    for (const [n, trip] of trips.entries()) {
      const isCounted = n >= MOST_ON_A_ROUTE && trip.entity !== followed;
      const inRow = Math.min((n + 1) / (Math.min(trips.length, MOST_ON_A_ROUTE) + 1), 1);
      const share = isStill ? inRow : (time - trip.start) / (trip.end - trip.start);
      yield {
        ...this.at(0.15 + 0.7 * share),
        trip,
        entity: trip.entity,
        isCounted,
        look: "moving",
      };
    }
  }
}

// In a single column: straight to the next, on past others at the right, and back at the left.
function wayInColumn(from, to, { columns: [column] }) {
  if (to.row === from.row + 1) {
    const x = from.x + from.width / 2;
    return [
      { x, y: from.y + from.height },
      { x, y: to.y },
    ];
  }
  const isOn = to.row > from.row,
    aside = 14 + (to.row % 3) * LANE;
  const x = isOn ? column.end + aside : column.start - aside;
  const port = (box, shift) => ({ x: box.x + (isOn ? box.width : 0), y: box.port + shift });
  const start = port(from, from.id < 0 ? 0 : 6),
    end = port(to, to.id < 0 ? 0 : -6);
  return [start, { x, y: start.y }, { x, y: end.y }, end];
}

// To the next column, if that is where it goes.
function wayAcross(from, to, layout) {
  if (to.column !== from.column + 1) return null;
  const start = { x: from.x + from.width, y: from.port },
    end = { x: to.x, y: to.port };
  if (to.row === from.row) return [start, end];
  const x = laneOut(from, layout);
  return [start, { x, y: start.y }, { x, y: end.y }, end];
}

// Arrows share a lane only with those that have the same origin, or the same target.
function wayRound(from, to, { columns, rows }, isBack) {
  const out = laneOut(from, { columns }),
    into = columns[to.column].start - 13 - (to.row % 3) * 4;
  const isBelow = from.row > to.row || (isBack && from.row === to.row);
  const aside = 10 + (to.column % 3) * LANE;
  const y = isBelow ? rows[to.row].end + aside : rows[to.row].start - aside;
  return [
    { x: from.x + from.width, y: from.port },
    { x: out, y: from.port },
    { x: out, y },
    { x: into, y },
    { x: into, y: to.port },
    { x: to.x, y: to.port },
  ];
}

function laneOut(box, { columns }) {
  return columns[box.column].end + 11 + (box.row % 3) * LANE;
}

function rounded(points) {
  const text = ({ x, y }) => `${x} ${y}`;
  const near = (corner, other) =>
    between(corner, other, Math.min(CORNER / distance(corner, other), 0.5));
  const corners = points
    .slice(1, -1)
    .map(
      (corner, n) =>
        `L${text(near(corner, points[n]))}Q${text(corner)} ${text(near(corner, points[n + 2]))}`,
    );
  return `M${text(points[0])}${corners.join("")}L${text(near(points.at(-1), points.at(-2)))}`;
}

function addHead(from, tip) {
  const angle = (Math.atan2(tip.y - from.y, tip.x - from.x) * 180) / Math.PI;
  const transform = `translate(${tip.x} ${tip.y}) rotate(${angle})`;
  addSvg(byId("arrows"), "path", { class: "head", d: "M0 0l-9-4.5v9z", transform });
}

function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

function between(a, b, share) {
  return { x: a.x + (b.x - a.x) * share, y: a.y + (b.y - a.y) * share };
}

function lengthOf(points) {
  return points.slice(1).reduce((sum, point, n) => sum + distance(points[n], point), 0);
}

// What is left of a way after going so far along it.
function advance(points, length) {
  for (let n = 1; n < points.length; n++) {
    const leg = distance(points[n - 1], points[n]);
    if (length < leg) return [between(points[n - 1], points[n], length / leg), ...points.slice(n)];
    length -= leg;
  }
  return points.slice(-1);
}
