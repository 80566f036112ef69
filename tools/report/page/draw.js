/* What the timeline, the charts and the tables share: elements, colours, canvases, the tooltip. */

const byId = (id) => document.getElementById(id);

/* Strings among `children` become text nodes, so nothing in them is ever parsed. */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

const PHASE_COLOURS = ["#3b6fd4", "#e8883a", "#3aa981", "#9367d0", "#d9567b", "#3bb1cf", "#b5a228",
  "#8a6a4f", "#7fb84a", "#c76bc0"];
const CAUSE_COLOURS = ["#52678f", "#dd4b39", "#e5a917", "#1f9e9a", "#a050a8"];
const OTHER_COLOUR = "#98a2b3";

/* Gives the names with the most time a colour each, and the rest grey. */
function palette(tallies, colours) {
  const ranked = groupBy(tallies, (tally) => tally.first)
    .map((group) => ({ name: group[0].first, total: sumOf(group, (tally) => tally.total) }))
    .sort((left, right) => right.total - left.total)
    .slice(0, colours.length);
  const chosen = new Map(ranked.map(({ name }, rank) => [name, colours[rank]]));
  return { names: [...chosen.keys()], of: (name) => chosen.get(name) ?? OTHER_COLOUR };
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
