/* The lanes of the timeline. A lane has a `label` and a `height`, and
 *   draw(pen, view, top)   draws what is in view, and may return labels for its top and bottom
 *   describe(view, time)   says what is at that time, if anything
 * Lanes draw at most a few shapes per pixel, however many events there are. */

const MAX_WORKER_LANES = 8;
const MAX_VALUE_LANES = 6;
const REACH_PIXELS = 3;

const endOf = (interval) => interval.begin + interval.length;

/* `intervals` are in the order of their ends, and none is longer than `longest`. */
function intervalsBetween(intervals, longest, from, to) {
  return intervals
    .slice(firstWhere(intervals, (interval) => endOf(interval) >= from),
           firstWhere(intervals, (interval) => endOf(interval) > to + longest))
    .filter((interval) => interval.begin <= to);
}

/* Of the intervals that start in one pixel and are thinner than it, keeps the longest. */
function thinOut(intervals, view) {
  const wide = [];
  const thin = new Map();
  for (const interval of intervals) {
    const pixel = Math.floor(view.x(interval.begin));
    if (interval.length >= view.timePerPixel) wide.push(interval);
    else if (!(thin.get(pixel)?.length > interval.length)) thin.set(pixel, interval);
  }
  /* Those that end later may enclose earlier ones, so they are drawn first. */
  return [...thin.values(), ...wide.reverse()];
}

function drawInterval(pen, view, interval, colour, top, height, label) {
  const left = Math.max(view.x(interval.begin), view.left);
  const width = Math.max(Math.min(view.x(endOf(interval)), pen.width) - left, 1);
  pen.box(colour, left, top, width, height);
  if (width > 30 && height > 12 && pen.measure(label) < width - 8)
    pen.text("#fff", label, left + 4, top + Math.min(height / 2, 10));
}

function pauseAt(heap, view, time) {
  const reach = REACH_PIXELS * view.timePerPixel;
  const near = intervalsBetween(heap.pauses, heap.longest, time - reach, time + reach);
  return near.sort((left, right) => right.length - left.length)[0];
}

function pauseLane(heap, colours) {
  const height = 110;
  return {
    label: "pauses",
    height,
    draw(pen, view, top) {
      const pauses = thinOut(intervalsBetween(heap.pauses, heap.longest, view.from, view.to), view);
      const scale = Math.max(maxOf(pauses, (pause) => pause.length), 1);
      for (const pause of pauses) {
        const tall = Math.max((height * pause.length) / scale, 1);
        drawInterval(pen, view, pause, colours.causes.of(pause.cause), top + height - tall, tall,
                     describePause(pause));
      }
      return pauses.length ? [asTime(scale), "0"] : undefined;
    },
    describe(view, time) {
      const pause = pauseAt(heap, view, time);
      return pause && describePause(pause);
    },
  };
}

function workerLane(spans, colours) {
  const height = 16;
  const longest = maxOf(spans, (span) => span.length);
  return {
    label: `${spans[0].concurrent ? "concurrent" : "worker"} ${spans[0].worker}`,
    height,
    draw(pen, view, top) {
      for (const span of thinOut(intervalsBetween(spans, longest, view.from, view.to), view))
        drawInterval(pen, view, span, colours.phases.of(span.phase), top, height,
                     nameOf(span.phase));
    },
    describe(view, time) {
      const reach = REACH_PIXELS * view.timePerPixel;
      const span = intervalsBetween(spans, longest, time, time)[0] ??
                   intervalsBetween(spans, longest, time - reach, time + reach)[0];
      return span && `${nameOf(span.phase)} (${nameOf(span.plugin)}): ${asTime(span.length)}\n` +
                     `${asCount(span.items)} items, epoch ${span.epoch}`;
    },
  };
}

/* The samples in view, and one on either side so that lines reach the edges. */
function samplesIn(samples, view) {
  return samples.slice(Math.max(firstWhere(samples, (sample) => sample.time >= view.from) - 1, 0),
                       firstWhere(samples, (sample) => sample.time > view.to) + 1);
}

function sampleAt(samples, time) {
  return samples[firstWhere(samples, (sample) => sample.time > time) - 1];
}

/* Keeps the highest point of each pixel. */
function curveOf(samples, view, yOf) {
  const points = [];
  for (const sample of samples) {
    const point = [view.x(sample.time), yOf(sample)];
    const last = points.at(-1);
    if (last && Math.floor(last[0]) === Math.floor(point[0])) last[1] = Math.min(last[1], point[1]);
    else points.push(point);
  }
  return points;
}

function occupancyLane(samples) {
  const height = 84;
  const scale = Math.max(maxOf(samples, (sample) => Math.max(sample.size, sample.used)), 1);
  return {
    label: "heap",
    height,
    draw(pen, view, top) {
      const visible = samplesIn(samples, view);
      const curve = (key) =>
        curveOf(visible, view, (sample) => top + height - ((height - 1) * sample[key]) / scale);
      pen.area(pen.theme.soft, curve("used"), top + height);
      pen.area(pen.theme.accent, curve("mature"), top + height);
      pen.line(pen.theme.muted, curve("size"));
      return [asBytes(scale), "0"];
    },
    describe(view, time) {
      const sample = sampleAt(samples, time);
      return sample && `${asBytes(sample.used)} used of ${asBytes(sample.size)}\n` +
                       `${asBytes(sample.mature)} of mature objects`;
    },
  };
}

/* Each heading's area reaches down to zero, so the upper ones are drawn first. */
function ledgerLane(samples) {
  const height = 84;
  const sumOfFirst = (count, sample) => sumOf(HEADINGS.slice(0, count), ([key]) => sample[key]);
  const scale = Math.max(maxOf(samples, (sample) => sumOfFirst(HEADINGS.length, sample)), 1);
  return {
    label: "ledger",
    height,
    draw(pen, view, top) {
      const visible = samplesIn(samples, view);
      for (let count = HEADINGS.length; count > 0; count--) {
        const yOf = (sample) => top + height - ((height - 1) * sumOfFirst(count, sample)) / scale;
        pen.area(HEADINGS[count - 1][1], curveOf(visible, view, yOf), top + height);
      }
      return [asBytes(scale), "0"];
    },
    describe(view, time) {
      const sample = sampleAt(samples, time);
      return sample && HEADINGS.filter(([key]) => sample[key])
        .map(([key]) => `${asBytes(sample[key])} ${key}`).reverse().join("\n");
    },
  };
}

function valueLane(samples) {
  const height = 40;
  const low = Math.min(minOf(samples, (sample) => sample.value), 0);
  const high = maxOf(samples, (sample) => sample.value);
  const title = `${nameOf(samples[0].source)}: ${nameOf(samples[0].detail)}`;
  return {
    label: "value",
    height,
    draw(pen, view, top) {
      const yOf = (sample) =>
        top + height - 1 - ((height - 2) * (sample.value - low)) / (high - low || 1);
      pen.line(pen.theme.accent, curveOf(samplesIn(samples, view), view, yOf));
      pen.text(pen.theme.text, title, view.left + 4, top + 7);
      return [asNumber(high), asNumber(low)];
    },
    describe(view, time) {
      const sample = sampleAt(samples, time);
      return sample && `${title} = ${asNumber(sample.value)}`;
    },
  };
}

function reconfigurationLane(changes) {
  const height = 16;
  return {
    label: "reconfigured",
    height,
    draw(pen, view, top) {
      for (const change of samplesIn(changes, view))
        pen.box(nameOf(change.detail) ? pen.theme.alarm : pen.theme.accent,
                view.x(change.time) - 1, top, 3, height);
    },
    describe(view, time) {
      const change = changes.find(
        (candidate) => Math.abs(candidate.time - time) <= REACH_PIXELS * view.timePerPixel);
      return change && `${nameOf(change.source)}\n${nameOf(change.detail) || "applied"}`;
    },
  };
}

function lanesOf(heap, colours) {
  const workers = (concurrent) =>
    groupBy(heap.spans.filter((span) => span.concurrent === concurrent), (span) => span.worker)
      .sort((left, right) => left[0].worker - right[0].worker)
      .slice(0, MAX_WORKER_LANES)
      .map((spans) => workerLane(spans, colours));
  const values = groupBy(heap.values, (value) => `${value.source} ${value.detail}`);
  return [
    pauseLane(heap, colours),
    ...workers(0),
    ...workers(1),
    ...(heap.occupancy.length ? [occupancyLane(heap.occupancy)] : []),
    ...(heap.ledger.length ? [ledgerLane(heap.ledger)] : []),
    ...values.slice(0, MAX_VALUE_LANES).map(valueLane),
    ...(heap.reconfigurations.length ? [reconfigurationLane(heap.reconfigurations)] : []),
  ];
}
