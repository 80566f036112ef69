/* The two charts over a logarithmic time axis: pause lengths, and mutator utilisation. */

const CHART = { height: 160, left: 46, right: 22, top: 8, bottom: 140 };
const BINS_PER_DECADE = 16;

/* Draws axes for the times from `shortest` to `longest` and the values up to `highest`. */
function chartOn(canvas, shortest, longest, highest, asValue) {
  const pen = penFor(canvas, CHART.height);
  const low = Math.floor(Math.log10(shortest));
  const high = Math.floor(Math.log10(longest)) + 1;
  const width = pen.width - CHART.left - CHART.right;
  const chart = {
    pen,
    x: (time) => CHART.left + (width * (Math.log10(time) - low)) / (high - low),
    y: (value) => CHART.bottom - ((CHART.bottom - CHART.top) * value) / highest,
    timeAt: (x) => 10 ** (low + ((high - low) * (x - CHART.left)) / width),
  };
  for (let decade = low; decade <= high; decade++) {
    const x = Math.round(chart.x(10 ** decade));
    pen.box(pen.theme.line, x, CHART.top, 1, CHART.bottom - CHART.top);
    pen.text(pen.theme.muted, asTime(10 ** decade), x, CHART.bottom + 12, "center");
  }
  for (const value of [0, highest / 2, highest]) {
    pen.box(pen.theme.line, CHART.left, Math.round(chart.y(value)), width, 1);
    pen.text(pen.theme.muted, asValue(value), CHART.left - 6, chart.y(value), "right");
  }
  return chart;
}

function clearChart(canvas, reason) {
  const pen = penFor(canvas, CHART.height);
  pen.text(pen.theme.muted, reason, pen.width / 2, CHART.height / 2, "center");
  explainOnHover(canvas, () => undefined);
}

function drawDistribution(heap, colours) {
  const canvas = byId("distribution");
  if (heap.pauses.length === 0) return clearChart(canvas, "No pauses");
  const binOf = (time) => Math.floor(BINS_PER_DECADE * Math.log10(Math.max(time, 1)));
  const edgeOf = (bin) => 10 ** (bin / BINS_PER_DECADE);
  const bins = groupBy(heap.pauses, (pause) => binOf(pause.length))
    .map((pauses) => ({ number: binOf(pauses[0].length), pauses }));
  const fullest = maxOf(bins, (bin) => bin.pauses.length);
  const step = 2 * roundUp(fullest / 20);
  const highest = step * Math.ceil(fullest / step);
  const chart = chartOn(canvas, edgeOf(minOf(bins, (bin) => bin.number)),
                        Math.max(heap.longest, 1), highest, asCount);

  for (const { number, pauses } of bins) {
    const left = chart.x(edgeOf(number));
    const width = Math.max(chart.x(edgeOf(number + 1)) - left - 1, 1);
    let floor = CHART.bottom;
    const causes = groupBy(pauses, (pause) => pause.cause);
    for (const group of causes.sort((first, second) => second.length - first.length)) {
      /* The rare long pause is what the reader came for, so even one gets a visible bar. */
      const height = Math.max(CHART.bottom - chart.y(group.length), 2);
      floor -= height;
      chart.pen.box(colours.causes.of(group[0].cause), left, floor, width, height);
    }
  }
  explainOnHover(canvas, (x) => {
    const bin = bins.find(({ number }) => number === binOf(chart.timeAt(x)));
    return bin && `${asCount(bin.pauses.length)} from ${asTime(edgeOf(bin.number))} ` +
                  `to ${asTime(edgeOf(bin.number + 1))}`;
  });
}

function drawUtilisation(heap) {
  const canvas = byId("utilisation");
  const curve = heap.utilisation;
  if (curve.length === 0) return clearChart(canvas, "The trace is too short");
  const chart = chartOn(canvas, curve[0].window, curve.at(-1).window, 1,
                        (share) => `${100 * share}%`);
  const points = curve.map(({ window, share }) => [chart.x(window), chart.y(share)]);
  chart.pen.area(chart.pen.theme.soft, points, CHART.bottom);
  chart.pen.line(chart.pen.theme.accent, points);
  explainOnHover(canvas, (x) => {
    const point = curve[firstWhere(curve, ({ window }) => window >= chart.timeAt(x))];
    return point && `The mutators had at least ${asShare(point.share, 1)} ` +
                    `of every ${asTime(point.window)}`;
  });
}
