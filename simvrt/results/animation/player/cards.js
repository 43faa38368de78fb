// A place: its queue on the left, and on the right its servers or its content.

const PITCH = 20,
  PADDING = 9,
  HEAD = 47,
  FOOT = 20,
  DEEPEST = 5;
const LABEL_SEATS = 2; // that "+123" takes at the back of a long queue

// What does not fit one by one is shown as a bar.
function planCard(place, width) {
  const across = Math.floor((width - 2 * PADDING) / PITCH);
  const room = place.longest ? Math.floor(across / 2) : across;
  const most = Math.max(Math.ceil(place.most), 1);
  const isCountable = place.hasServers || (place.isWhole && place.least === 0);
  const isBar = !isCountable || most > room * DEEPEST;
  const slotRows = isBar ? 1 : Math.ceil(most / room);
  const slotColumns = isBar ? room : Math.ceil(most / slotRows);
  const seatColumns = across - slotColumns - 1;
  const seatRows = place.longest && Math.min(Math.ceil(place.longest / seatColumns), DEEPEST);
  const hasLosses = place.withdrawn.length + place.preempted.length > 0;
  const height = HEAD + Math.max(slotRows, seatRows) * PITCH + PADDING + (hasLosses ? FOOT : 0);
  return {
    width,
    height,
    isBar,
    slotRows,
    slotColumns,
    seatColumns,
    seats: seatRows * seatColumns,
  };
}

class Card {
  constructor(place, box, kinds) {
    Object.assign(this, { place, box, kinds });
    const isLevel = !place.hasServers && !place.longest;
    this.left = box.x + (isLevel ? PADDING : box.width - PADDING - box.slotColumns * PITCH);
    this.top = box.y + HEAD;
    this.addWords();
    this.group = addSvg(byId("slots"), "g");
    if (box.isBar || !place.hasServers) this.addTray();
    if (box.isBar) this.bars = range(kinds.length + 1).map(() => addSvg(this.group, "rect"));
    else this.slots = range(Math.ceil(place.most)).map((n) => this.addSlot(n));
    this.more = addSvg(this.group, "text", { class: "more" });
  }

  addWords() {
    const element = addBox("card", this.box);
    addHtml(element, "h2", "", this.place.name).title = this.place.name;
    this.status = addHtml(element, "p", "status");
    this.losses = addHtml(element, "p", "losses");
  }

  addTray() {
    const size = { width: this.box.slotColumns * PITCH, height: this.box.slotRows * PITCH };
    addSvg(this.group, "rect", { class: "tray", x: this.left, y: this.top, ...size });
  }

  addSlot(n) {
    return addSvg(this.group, "rect", square(this.slot(n), this.place.hasServers ? 18 : 13));
  }

  slot(n) {
    const across = this.box.slotColumns;
    if (this.box.isBar) return { x: this.left + (across * PITCH) / 2, y: this.top + PITCH / 2 };
    return this.at(n % across, Math.floor(n / across));
  }

  // The head of the queue is next to the servers.
  seat(n) {
    const across = this.box.seatColumns;
    return this.at(-1.6 - (n % across), Math.floor(n / across));
  }

  at(column, row) {
    return { x: this.left + (column + 0.5) * PITCH, y: this.top + (row + 0.5) * PITCH };
  }

  seated(now) {
    const { seats } = this.box;
    return now.waiting.length <= seats ? now.waiting.length : Math.max(seats - LABEL_SEATS, 0);
  }

  draw(now) {
    say(this.status, statusOf(this.place, now));
    say(this.losses, lossesOf(this.place, now));
    const seated = this.seated(now),
      rest = now.waiting.length - seated;
    say(this.more, rest ? `+${formatNumber(rest)}` : "");
    if (rest) set(this.more, this.seat(seated + 0.5));
    if (this.box.isBar)
      this.drawBars(this.place.hasServers ? this.serverBars(now) : this.levelBar(now));
    else if (this.place.hasServers) this.drawServers(now);
    else
      this.slots.forEach((slot, n) => set(slot, { class: "content", opacity: +(n < now.value) }));
  }

  drawServers(now) {
    const busy = new Map(now.served.map((visit) => [visit.unit, visit.entity.colour]));
    let free = freeServers(now);
    this.slots.forEach((slot, n) => {
      const state = busy.has(n + 1) ? "busy" : free-- > 0 ? "free" : "off";
      set(slot, { class: `server ${state}`, color: busy.get(n + 1) ?? "" });
    });
  }

  // Each is a start, an end and a colour: the busy by kind, and those off duty.
  serverBars(now) {
    let end = 0;
    const bars = this.kinds.map(([, colour]) => {
      const start = end;
      end += now.served.filter((visit) => visit.entity.colour === colour).length;
      return [start, end, colour];
    });
    return [
      ...bars,
      [Math.min(end + freeServers(now), this.place.most), this.place.most, "#d0d0d0"],
    ];
  }

  levelBar(now) {
    const value = now.value ?? 0;
    return [[Math.min(value, 0), Math.max(value, 0), "#59636e"]];
  }

  drawBars(bars) {
    const { least, most } = this.place;
    const scale = (this.box.slotColumns * PITCH) / (most - least || 1);
    bars.forEach(([start, end, fill], n) => {
      const x = this.left + (start - least) * scale;
      set(this.bars[n], { x, y: this.top, width: (end - start) * scale, height: PITCH, fill });
    });
  }

  // Where each visitor is. One that is only counted has a spot too, at which its dot vanishes.
  *spots(now, followed) {
    const seated = this.seated(now),
      place = this.place.id;
    for (const visit of now.served) {
      const isCounted = this.box.isBar && visit.entity !== followed;
      yield {
        ...this.slot(visit.unit - 1),
        visit,
        entity: visit.entity,
        place,
        isCounted,
        look: "served",
      };
    }
    for (const [n, visit] of now.waiting.entries()) {
      const isCounted = n >= seated && visit.entity !== followed;
      const seat = this.seat(Math.min(n, seated));
      yield { ...seat, visit, entity: visit.entity, place, isCounted, look: "waiting" };
    }
  }

  // The last to give up or be preempted, if that was after the given time.
  lossSpot(now, since) {
    const { x, y, width, height } = this.box,
      { withdrawn, preempted, id } = this.place;
    const last = [withdrawn[now.withdrawn - 1], preempted[now.preempted - 1]];
    const [visit] = last.filter((each) => each?.left >= since).sort((a, b) => b.left - a.left);
    const corner = { x: x + width - PADDING - PITCH / 2, y: y + height - 14 };
    return visit && { ...corner, visit, entity: visit.entity, place: id, look: visit.cut };
  }
}
