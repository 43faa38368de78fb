// Puts the places on a grid that fits the window. Stages read like text: across, then down.

const CARD = { least: 200, most: 300 },
  GATE = { width: 58, height: 30 };
const GUTTER = 48,
  SIDE = 26,
  STREET = 42; // between columns, at the sides, and between rows
const PORT = 57; // from a card's top down to its first row of dots, where arrows meet it
const TALLEST_STAGE = 4;

function layOut(film, width) {
  const gates = [ARRIVE, LEAVE].filter((id) =>
    film.routes.some((r) => r.from === id || r.to === id),
  );
  const beside = width - 2 * SIDE - gates.length * (GATE.width + GUTTER);
  const fitting = (room) => Math.floor((room + GUTTER) / (CARD.least + GUTTER));
  const isNarrow = fitting(beside) < 2;
  const cells = isNarrow ? stacked(film, gates) : banded(film, gates, fitting(beside));
  return measure(film, cells, width);
}

function offRoute(film) {
  const routed = new Set(film.stages.flat());
  return film.places.map((place) => place.id).filter((id) => !routed.has(id));
}

function stacked(film, gates) {
  const gate = (id) => gates.filter((each) => each === id);
  const ids = [...gate(ARRIVE), ...film.stages.flat(), ...gate(LEAVE), ...offRoute(film)];
  return ids.map((id, row) => ({ id, row, column: 0 }));
}

function banded(film, gates, across) {
  const first = gates.includes(ARRIVE) ? 1 : 0;
  const cells = first ? [{ id: ARRIVE, row: 0, column: 0 }] : [];
  let top = 0,
    bottom = 0,
    column = 0;
  for (const ids of film.stages.flatMap((stage) => split(stage, across))) {
    if (column === across) [top, column] = [bottom, 0];
    ids.forEach((id, down) => cells.push({ id, row: top + down, column: first + column }));
    bottom = Math.max(bottom, top + ids.length);
    column += 1;
  }
  if (gates.includes(LEAVE)) cells.push({ id: LEAVE, row: top, column: first + column });
  const wide = !gates.includes(LEAVE)
    ? across
    : Math.min(across, top ? across : Math.max(column, 1));
  offRoute(film).forEach((id, n) => {
    cells.push({ id, row: bottom + Math.floor(n / wide), column: first + (n % wide) });
  });
  return cells;
}

// A stage of many places side by side takes several columns.
function split(stage, across) {
  const tall = Math.ceil(stage.length / Math.min(Math.ceil(stage.length / TALLEST_STAGE), across));
  return range(Math.ceil(stage.length / tall)).map((n) => stage.slice(n * tall, (n + 1) * tall));
}

function measure(film, cells, width) {
  const count = (key) => Math.max(...cells.map((cell) => cell[key])) + 1;
  const hasCard = range(count("column")).map((n) => cells.some((c) => c.column === n && c.id >= 0));
  const wide = hasCard.filter(Boolean).length;
  const fixed = (hasCard.length - wide) * GATE.width + (hasCard.length - 1) * GUTTER;
  const card = Math.floor(Math.min((width - 2 * SIDE - fixed) / wide, CARD.most));
  const widths = hasCard.map((has) => (has ? card : GATE.width));
  const columns = spans(widths, Math.floor((width - fixed - wide * card) / 2), GUTTER);
  const sized = cells.map((cell) => ({
    ...cell,
    ...(cell.id < 0 ? GATE : planCard(film.places[cell.id], card)),
  }));
  const depth = (cell) =>
    cell.height + (cell.id < 0 && hasCard.length > 1 ? PORT - GATE.height / 2 : 0);
  const heights = range(count("row")).map((n) =>
    Math.max(...sized.filter((c) => c.row === n).map(depth)),
  );
  const rows = spans(heights, STREET - 6, STREET);
  const boxes = new Map(
    sized.map((cell) => {
      const indent = columns.length === 1 ? (card - cell.width) / 2 : 0;
      const x = columns[cell.column].start + indent,
        y = rows[cell.row].start + depth(cell) - cell.height;
      return [cell.id, { ...cell, x, y, port: y + (cell.id < 0 ? GATE.height / 2 : PORT) }];
    }),
  );
  return { boxes, columns, rows, height: rows.at(-1).end + STREET };
}

function spans(sizes, start, gap) {
  return sizes.map((size) => {
    const span = { start, end: start + size };
    start = span.end + gap;
    return span;
  });
}

function range(count) {
  return Array.from({ length: count }, (_, n) => n);
}
