/* Reads the trace that the page carries, and puts its numbers into words. Times are nanoseconds
 * from the start of the trace, and names are indexes into `trace.names`. */

const trace = JSON.parse(document.getElementById("trace").textContent);

const nameOf = (index) => trace.names[index];

/* Turns a table of html.c into an array of objects. */
function rowsOf(table) {
  const columns = table.columns.split(" ");
  const rows = [];
  for (let cell = 0; cell < table.cells.length; ) {
    const row = {};
    for (const column of columns) row[column] = table.cells[cell++];
    rows.push(row);
  }
  return rows;
}

function readHeap(stored) {
  return Object.fromEntries(
    Object.entries(stored).map(([key, value]) => [key, value.cells ? rowsOf(value) : value]));
}

function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return [...groups.values()];
}

const sumOf = (rows, valueOf) => rows.reduce((sum, row) => sum + valueOf(row), 0);
const maxOf = (rows, valueOf) => rows.reduce((max, row) => Math.max(max, valueOf(row)), -Infinity);
const minOf = (rows, valueOf) => -maxOf(rows, (row) => -valueOf(row));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/* The index of the first row that passes, in rows where all the failing ones come first. */
function firstWhere(rows, passes) {
  let low = 0;
  let high = rows.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(rows[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/* The phases of one pause, the longest first. Worker 0's time is the phase's; the others help. */
function partsOf(heap, pause) {
  const spans = heap.spans
    .slice(pause.firstSpan, pause.endSpan)
    .filter((span) => !span.concurrent && span.epoch === pause.epoch);
  const parts = groupBy(spans, (span) => `${span.phase} ${span.plugin}`).map((group) => ({
    phase: group[0].phase,
    plugin: group[0].plugin,
    time: sumOf(group, (span) => (span.worker === 0 ? span.own : 0)),
    items: sumOf(group, (span) => span.items),
    workers: new Set(group.map((span) => span.worker)).size,
  }));
  return parts.sort((left, right) => right.time - left.time);
}

function scaled(value, step, units) {
  let unit = 0;
  for (; value >= 999.5 && unit < units.length - 1; unit++) value /= step;
  return `${Number(value.toPrecision(3))} ${units[unit]}`;
}

const asTime = (ns) => scaled(ns, 1000, ["ns", "µs", "ms", "s"]);
const asBytes = (bytes) => scaled(bytes, 1024, ["B", "KiB", "MiB", "GiB"]);
const asCount = (count) => Math.round(count).toLocaleString("en");
const asNumber = (value) => String(Number(value.toPrecision(4)));
const asShare = (part, whole) => `${(whole ? (100 * part) / whole : 0).toFixed(1)}%`;

/* A point in time, with enough digits to tell it from one `precision` later. */
const asInstant = (ns, precision) =>
  `${(ns / 1e9).toFixed(clamp(9 - Math.floor(Math.log10(precision)), 0, 9))} s`;

function describeLateThread(pause) {
  const name = nameOf(pause.lateName) && ` (${nameOf(pause.lateName)})`;
  return `Thread ${pause.lateId}${name} was the last to stop, after ${asTime(pause.lateWait)}.`;
}

const describePause = (pause) =>
  `Pause ${pause.epoch}: ${asTime(pause.length)}, cause ${nameOf(pause.cause)}, ` +
  `kind ${nameOf(pause.kind)}`;
