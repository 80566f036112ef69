/* What the timeline, the charts and the tables share: elements, colours, canvases, the tooltip. */

const byId = (id) => document.getElementById(id);

/* Strings among `children` become text nodes, so nothing in them is ever parsed. */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

const HUE_STEP = 137.5; /* degrees; by this angle, names in a row get hues far apart */
const KNOWN_PHASES = ["increment", "mark", "decrement", "roots", "safepoint", "sweep", "evacuate",
  "trace", "promote", "count-roots", "sweep-unmarked", "release", "finish-mark", "weak", "flush",
  "lazy-increment", "clear-marks", "trim", "select", "plan", "start-trace", "sort-remembered"];
const KNOWN_CAUSES = ["pause-goal", "heap-full", "pace", "explicit", "periodic", "survival"];
const LEGEND_ENTRIES = 10;

/* The ledger's headings and their colours, from the bottom of its lane to the top. */
const HEADINGS = Object.entries({
  live: "#2f62c4", unproven: "#7ea6ee", waiting: "#d1495b", holes: "#edae49", young: "#3aa675",
  free: "#a9d8bf", tables: "#8d6cb8", queues: "#c78bc0", lists: "#8c7a6b",
});

/* A colour depends on the name alone, so it is the same in every report. */
function colourOf(text, known) {
  const hash = [...text].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 9973, 0);
  const place = known.includes(text) ? known.indexOf(text) : known.length + hash;
  return `hsl(${Math.round((220 + place * HUE_STEP) % 360)}, 58%, ${[52, 44, 60][place % 3]}%)`;
}

/* `names` are those with the most time, for the legend. */
function palette(tallies, known) {
  const ranked = groupBy(tallies, (tally) => tally.first)
    .map((group) => ({ name: group[0].first, total: sumOf(group, (tally) => tally.total) }))
    .sort((left, right) => right.total - left.total);
  const colours = new Map();
  const of = (name) => {
    if (!colours.has(name)) colours.set(name, colourOf(nameOf(name), known));
    return colours.get(name);
  };
  return { names: ranked.slice(0, LEGEND_ENTRIES).map(({ name }) => name), of };
}

function swatch(colour) {
  const node = element("span", "swatch");
  node.style.background = colour;
  return node;
}

/* Clears a canvas at the screen's resolution, and returns a pen that draws in CSS pixels. */
function penFor(canvas, height) {
  canvas.style.height = `${height}px`;
  const width = canvas.clientWidth;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  context.textBaseline = "middle";
  const style = getComputedStyle(canvas);

  const addPath = (points) => {
    context.beginPath();
    for (const [x, y] of points) context.lineTo(x, y);
  };
  return {
    width,
    theme: Object.fromEntries(["text", "muted", "line", "accent", "soft", "alarm"].map(
      (role) => [role, style.getPropertyValue(`--${role}`)])),
    measure: (text) => context.measureText(text).width,
    box(colour, x, y, boxWidth, boxHeight) {
      context.fillStyle = colour;
      context.fillRect(x, y, boxWidth, boxHeight);
    },
    text(colour, text, x, y, align = "left") {
      context.fillStyle = colour;
      context.textAlign = align;
      context.fillText(text, x, y);
    },
    line(colour, points) {
      addPath(points);
      context.strokeStyle = colour;
      context.lineWidth = 1.5;
      context.stroke();
    },
    area(colour, points, floor) {
      if (points.length === 0) return;
      addPath([[points[0][0], floor], ...points, [points.at(-1)[0], floor]]);
      context.fillStyle = colour;
      context.fill();
    },
    clipped(x, y, boxWidth, boxHeight, draw) {
      context.save();
      context.beginPath();
      context.rect(x, y, boxWidth, boxHeight);
      context.clip();
      draw();
      context.restore();
    },
  };
}

/* The least of 1, 2, 5, 10, 20... that is at least `value`. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}

/* Shows what `describe(x, y)` says of the point under the pointer, if anything. */
function explainOnHover(canvas, describe) {
  const tooltip = byId("tooltip");
  canvas.onpointerleave = () => (tooltip.hidden = true);
  canvas.onmousemove = (event) => {
    const text = describe(event.offsetX, event.offsetY);
    tooltip.hidden = !text;
    tooltip.textContent = text ?? "";
    tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20)}px`;
    tooltip.style.top = `${Math.min(event.clientY + 14, innerHeight - tooltip.offsetHeight)}px`;
  };
}
