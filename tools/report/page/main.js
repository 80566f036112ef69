/* Shows one heap at a time, starting with the one that has the longest pause. */

function showHeap(stored) {
  const heap = readHeap(stored);
  const colours = {
    phases: palette([...heap.pausePhases, ...heap.concurrentPhases], KNOWN_PHASES),
    causes: palette(heap.causes, KNOWN_CAUSES),
  };
  const longestFirst = [...heap.pauses].sort((left, right) => right.length - left.length);

  byId("extent").textContent =
    `${asTime(heap.end - heap.begin)} recorded; ${asCount(trace.events)} events in the trace`;
  showFigures(heap);
  showLegend(heap, colours);
  showTotals(heap, colours);
  showPause(heap, colours, longestFirst[0]);
  showLongest(heap, colours, longestFirst, (pause) => {
    showPause(heap, colours, pause);
    timeline.showPause(pause);
    timeline.canvas.scrollIntoView({ block: "nearest" });
  });
  const timeline = new Timeline(heap, colours, (pause) => showPause(heap, colours, pause));

  const drawCharts = () => {
    drawDistribution(heap, colours);
    drawUtilisation(heap);
  };
  drawCharts();
  window.onresize = darkScheme.onchange = () => {
    timeline.draw();
    drawCharts();
  };
}

const darkScheme = matchMedia("(prefers-color-scheme: dark)");

byId("warning").textContent = trace.warning;
byId("warning").hidden = !trace.warning;

const heapChoice = byId("heap");
trace.heaps.sort((left, right) => right.longest - left.longest);
for (const { program, pid, number } of trace.heaps)
  heapChoice.append(
    element("option", "", `${nameOf(program) || "process"} (pid ${pid}) heap ${number}`));
heapChoice.onchange = () => showHeap(trace.heaps[heapChoice.selectedIndex]);
heapChoice.onchange();
