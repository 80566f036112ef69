/* Appended to a report's page by page.py: uses it as a reader would, and notes what it saw. */
{
  const seen = { errors: [], heaps: [], moves: {} };
  addEventListener("error", (event) => seen.errors.push(event.message));

  const find = (selector) => document.querySelector(selector);
  const findAll = (selector) => [...document.querySelectorAll(selector)];
  const text = (selector) => find(selector).textContent;
  const rows = (table) =>
    findAll(`${table} tr`).slice(1).map((row) => [...row.cells].map((cell) => cell.textContent));

  /* Axes and labels are grey, so only data counts. */
  const colouredPixels = (canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4)
      count += data[i + 3] === 255 && Math.abs(data[i] - data[i + 2]) > 40;
    return count;
  };

  const lookAtHeap = () => ({
    name: find("#heap").selectedOptions[0].textContent,
    figures: findAll("#figures dd").map((figure) => figure.textContent),
    pause: text("#pause-title"),
    late: text("#pause-late"),
    parts: rows("#pause-parts"),
    causes: rows("#causes"),
    colouredPixels: Object.fromEntries(findAll("canvas").map((c) => [c.id, colouredPixels(c)])),
    colours: Object.fromEntries(findAll("#pause-phases .swatch").map(
      (swatch) => [swatch.parentNode.textContent, swatch.style.background])),
    legend: findAll("#legend .muted").map((title) => title.textContent),
    title: document.title,
    images: document.images.length,
  });

  const canvas = find("#timeline");
  const pointAt = (share, y) => {
    const box = canvas.getBoundingClientRect();
    return { clientX: box.left + GUTTER + share * (box.width - GUTTER), clientY: box.top + y };
  };
  const move = (name, action, selector = "#range") => {
    action();
    seen.moves[name] = text(selector);
  };
  const wheel = () =>
    canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: -200, ...pointAt(0.5, 50) }));
  const mouse = (type, share, y) => canvas.dispatchEvent(new MouseEvent(type, pointAt(share, y)));

  seen.warning = find("#warning").hidden ? "" : text("#warning");
  seen.heaps.push(lookAtHeap());
  move("start", () => {});
  move("wheel", wheel);
  move("arrow", () => canvas.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" })));
  move("deepest", () => Array.from({ length: 30 }, wheel));
  move("all", () => find("#zoom-all").click());
  move("click", () => mouse("click", 500 / 1006, 50), "#pause-title");
  move("row", () => findAll("#longest tr")[2].click());
  move("hover", () => mouse("mousemove", 0.4, 130), "#tooltip");

  for (const option of findAll("#heap option").slice(1)) {
    option.selected = true;
    find("#heap").dispatchEvent(new Event("change"));
    mouse("mousemove", 0.53, canvas.clientHeight - AXIS_HEIGHT - 2 * LANE_GAP);
    seen.heaps.push({ ...lookAtHeap(), lowestLane: text("#tooltip") });
  }
  document.body.append(Object.assign(document.createElement("pre"),
                                     { id: "seen", textContent: JSON.stringify(seen) }));
}
