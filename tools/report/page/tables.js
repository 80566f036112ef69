/* The headline figures, the legend and the tables. */

const LONGEST_PAUSES = 10;

/* The first `nameColumns` columns hold names; the others, numbers. Returns the body's rows. */
function fillTable(id, nameColumns, headings, rows) {
  const rowOf = (tag, cells) => element("tr", "", ...cells.map((content, column) => {
    const cell = element(tag, column < nameColumns ? "name" : "", content);
    if (column < nameColumns) cell.title = cell.textContent;
    return cell;
  }));
  const body = rows.map((cells) => rowOf("td", cells));
  const top = body.length ? rowOf("th", headings) : element("caption", "muted", "None");
  byId(id).replaceChildren(top);
  for (const row of body) byId(id).append(row);
  return body;
}

/* `segments` are pairs of a colour and a share of the bar. */
function bar(segments) {
  const node = element("div", "bar");
  for (const [colour, share] of segments) {
    const segment = node.appendChild(element("span"));
    segment.style.background = colour;
    segment.style.width = `${100 * share}%`;
  }
  return node;
}

const coloured = (colours, name) => element("span", "", swatch(colours.of(name)), nameOf(name));

function showFigures(heap) {
  const figures = [
    ["Pauses", asCount(heap.pauses.length)],
    ["Time paused", asShare(heap.paused, heap.end - heap.begin)],
    ["Median pause", asTime(heap.median)],
    ["p99 pause", asTime(heap.p99)],
    ["Longest pause", asTime(heap.longest)],
    ["p99 to safepoint", asTime(heap.safepointP99)],
    ["Concurrent work", asTime(sumOf(heap.concurrentPhases, (phase) => phase.total))],
    ...(heap.ledger.length ? [["Threads helping", asTime(heap.help)]] : []),
  ];
  byId("figures").replaceChildren(...figures.map(([label, value]) =>
    element("div", "", element("dt", "", label), element("dd", "", value))));
}

function showLegend(heap, colours) {
  const group = (title, entries) => element("div", "", element("span", "muted", title), ...entries);
  const entriesOf = (chosen) => chosen.names.map((name) => coloured(chosen, name));
  const occupancy = [["muted", "size"], ["soft", "used"], ["accent", "mature"]]
    .map(([role, label]) => element("span", "", swatch(`var(--${role})`), label));
  const ledger = HEADINGS.map(([label, colour]) => element("span", "", swatch(colour), label));
  byId("legend").replaceChildren(group("Causes", entriesOf(colours.causes)),
                                 group("Heap", occupancy),
                                 ...(heap.ledger.length ? [group("Ledger", ledger)] : []),
                                 group("Phases", entriesOf(colours.phases)));
}

function showTallies(id, names, tallies, colours, whole) {
  fillTable(id, 2, [...names, "count", "total", "longest", "share", ""], tallies.map((tally) => [
    coloured(colours, tally.first), nameOf(tally.second), asCount(tally.count), asTime(tally.total),
    asTime(tally.longest), asShare(tally.total, whole),
    bar([[colours.of(tally.first), tally.total / whole]]),
  ]));
}

function showTotals(heap, colours) {
  const concurrent = sumOf(heap.concurrentPhases, (phase) => phase.total);
  const names = ["phase", "plugin"];
  showTallies("pause-phases", names, heap.pausePhases, colours.phases, heap.paused);
  showTallies("concurrent-phases", names, heap.concurrentPhases, colours.phases, concurrent);
  showTallies("causes", ["cause", "kind"], heap.causes, colours.causes, heap.paused);
}

function showLongest(heap, colours, longestFirst, onPick) {
  const pauses = longestFirst.slice(0, LONGEST_PAUSES);
  const headings = ["cause", "kind", "epoch", "at", "length", "phases"];
  const rows = fillTable("longest", 2, headings, pauses.map((pause) => [
    coloured(colours.causes, pause.cause), nameOf(pause.kind), pause.epoch,
    asInstant(pause.begin, 1e6), asTime(pause.length),
    bar(partsOf(heap, pause).map(
      (part) => [colours.phases.of(part.phase), part.time / heap.longest])),
  ]));
  rows.forEach((row, rank) => {
    row.tabIndex = 0;
    row.onclick = () => onPick(pauses[rank]);
    row.onkeydown = (event) => event.key === "Enter" ? row.click() : undefined;
  });
}

function showPause(heap, colours, pause) {
  byId("pause-title").textContent = pause ? describePause(pause) : "No pauses";
  byId("pause-amounts").textContent = !pause?.hasAmounts ? "" :
    `The epoch allocated ${asBytes(pause.allocated)}, of which ${asBytes(pause.survived)} ` +
    `survived; ${asCount(pause.logged)} slots logged. ${asTime(pause.safepoint)} to safepoint.`;
  byId("pause-late").textContent = pause?.hasLate ? describeLateThread(pause) : "";

  const headings = ["phase", "plugin", "time", "share", "mean", "items", "mean", "workers"];
  fillTable("pause-parts", 2, headings, (pause ? partsOf(heap, pause) : []).map((part) => {
    const all = heap.pausePhases.find(
      ({ first, second }) => first === part.phase && second === part.plugin);
    const runs = Math.max(all.count, 1);
    return [coloured(colours.phases, part.phase), nameOf(part.plugin), asTime(part.time),
      asShare(part.time, pause.length), asTime(all.total / runs), asCount(part.items),
      asCount(all.items / runs), part.workers];
  }));
}
