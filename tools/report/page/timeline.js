/* The timeline: stacks the lanes over one time axis, and lets the reader move along it. */

const GUTTER = 96;
const LANE_GAP = 7;
const AXIS_HEIGHT = 18;
const NARROWEST_VIEW_NS = 1000;

class Timeline {
  constructor(heap, colours, onPick) {
    this.heap = heap;
    this.canvas = byId("timeline");
    this.height = LANE_GAP;
    this.lanes = lanesOf(heap, colours).map((lane) => {
      const top = this.height;
      this.height += lane.height + LANE_GAP;
      return { ...lane, top };
    });
    this.listenToPointer(onPick);
    this.listenToKeys();
    explainOnHover(this.canvas, (x, y) => this.describe(x, y));
    this.showAll();
  }

  get view() {
    const { from, to } = this;
    const timePerPixel = (to - from) / Math.max(this.canvas.clientWidth - GUTTER, 1);
    const x = (time) => GUTTER + (time - from) / timePerPixel;
    return { from, to, timePerPixel, left: GUTTER, x };
  }

  timeAt(x) {
    return this.from + (x - GUTTER) * this.view.timePerPixel;
  }

  show(from, to) {
    const { begin, end } = this.heap;
    const length = Math.max(Math.min(to - from, end - begin), NARROWEST_VIEW_NS);
    this.from = Math.max(Math.min(from, end - length), begin);
    this.to = this.from + length;
    byId("range").textContent = `${asTime(length)} from ${asInstant(this.from, length / 100)}`;
    this.draw();
  }

  showAll() {
    this.show(this.heap.begin, this.heap.end);
  }

  showPause(pause) {
    this.show(pause.begin - pause.length / 4, endOf(pause) + pause.length / 2);
  }

  zoom(wanted, centre = (this.from + this.to) / 2) {
    const factor = Math.max(wanted, NARROWEST_VIEW_NS / (this.to - this.from));
    this.show(centre - (centre - this.from) * factor, centre + (this.to - centre) * factor);
  }

  pan(pixels) {
    const shift = pixels * this.view.timePerPixel;
    this.show(this.from + shift, this.to + shift);
  }

  describe(x, y) {
    const lane = this.lanes.find(({ top, height }) => y >= top && y < top + height);
    return x >= GUTTER ? lane?.describe(this.view, this.timeAt(x)) : undefined;
  }

  listenToPointer(onPick) {
    const canvas = this.canvas;
    let lastX = 0;
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      lastX = event.clientX;
      dragged = 0;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (!canvas.hasPointerCapture(event.pointerId)) return;
      dragged += Math.abs(lastX - event.clientX);
      this.pan(lastX - event.clientX);
      lastX = event.clientX;
    };
    canvas.onclick = (event) => {
      const pause = pauseAt(this.heap, this.view, this.timeAt(event.offsetX));
      if (pause && dragged <= REACH_PIXELS) onPick(pause);
    };
    canvas.ondblclick = () => this.showAll();
    canvas.onwheel = (event) => {
      event.preventDefault();
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX);
      else this.zoom(2 ** (clamp(event.deltaY, -200, 200) / 200), this.timeAt(event.offsetX));
    };
  }

  listenToKeys() {
    const actions = new Map([
      ["+", () => this.zoom(0.5)],
      ["-", () => this.zoom(2)],
      ["0", () => this.showAll()],
      ["ArrowLeft", () => this.pan(-100)],
      ["ArrowRight", () => this.pan(100)],
    ]);
    this.canvas.onkeydown = (event) => actions.get(event.key)?.();
    byId("zoom-in").onclick = actions.get("+");
    byId("zoom-out").onclick = actions.get("-");
    byId("zoom-all").onclick = actions.get("0");
  }

  drawAxis(pen, view) {
    const step = roundUp(110 * view.timePerPixel);
    const first = Math.ceil(view.from / step);
    for (let tick = 0; tick <= (view.to - view.from) / step; tick++) {
      const time = (first + tick) * step;
      const x = Math.round(view.x(time));
      pen.box(pen.theme.line, x, 0, 1, this.height);
      if (x > pen.width - 30) break;
      pen.text(pen.theme.muted, asInstant(time, step), x, this.height + AXIS_HEIGHT / 2, "center");
    }
  }

  drawLane(pen, view, lane) {
    const { top, height } = lane;
    pen.box(pen.theme.line, GUTTER, top + height, pen.width, 1);
    let scale;
    pen.clipped(GUTTER, top, pen.width, height, () => (scale = lane.draw(pen, view, top)));
    pen.text(pen.theme.text, lane.label, 0, top + height / 2);
    if (!scale) return;
    pen.text(pen.theme.muted, scale[0], GUTTER - 6, top + 4, "right");
    pen.text(pen.theme.muted, scale[1], GUTTER - 6, top + height - 4, "right");
  }

  draw() {
    const pen = penFor(this.canvas, this.height + AXIS_HEIGHT);
    const view = this.view;
    this.drawAxis(pen, view);
    for (const lane of this.lanes) this.drawLane(pen, view, lane);
  }
}
