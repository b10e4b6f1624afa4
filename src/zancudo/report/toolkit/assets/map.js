// The map section: its layers, legend and time slider.

const isSeries = (panel) => "series" in panel.values;

function panelValue(layer, panel, place) {
  if (isSeries(panel)) return seriesValue(panel.values, state.frame, place);
  const value = panel.values[place];
  return layer.unfolds && value > data.frames.times[state.frame] ? NaN : value;
}

function scaleColour({ breaks, classes, missing }, value) {
  if (Number.isNaN(value)) return missing.colour;
  let index = 0;
  while (value >= breaks[index]) index++;
  return classes[index].colour;
}

function mountMap(section, { geography, layers, labelled }) {
  const find = (selector) => section.querySelector(selector);
  const camera = homeCamera(geography);
  const player = mountPlayer(find(".player"));
  const mostPanels = Math.max(...layers.map(({ panels }) => panels.length));
  const newPainter = () => new MapPainter(geography, camera, labelled);
  const painters = Array.from({ length: mostPanels }, newPainter);
  let layer;
  let requested;

  function draw() {
    // Until the map is zoomed, a finger on it scrolls the page.
    section.classList.toggle("zoomed", camera.zoom > 1);
    layer.panels.forEach((panel, i) =>
      painters[i].draw((place) => scaleColour(layer.scale, panelValue(layer, panel, place)), layer.routes),
    );
  }

  function redraw() {
    cancelAnimationFrame(requested);
    requested = requestAnimationFrame(draw);
  }

  function describe(event, place) {
    const rows = layer.panels.map((panel) => [
      panel.label || layer.label,
      panel.texts[place] ?? writeNumber(panelValue(layer, panel, place), layer.unit),
    ]);
    tooltip.show(event, data.places[place], rows);
  }

  tabs(find(".tabs"), layers, (chosen) => {
    layer = chosen;
    const figures = layer.panels.map(({ label }, i) => {
      const { canvas } = painters[i];
      Object.assign(canvas, { role: "img", ariaLabel: `${layer.about} ${label}` });
      return element("figure", {}, canvas, element("figcaption", {}, label));
    });
    find(".panels").replaceChildren(...figures);
    const entries = [...layer.scale.classes, layer.scale.missing].filter(Boolean);
    find(".legend-title").replaceChildren(element("b", {}, layer.label), layer.about);
    find(".legend").replaceChildren(
      ...entries.map(({ colour, label }) => element("li", {}, swatch(colour), label)),
    );
    player.enable(layer.unfolds || layer.panels.some(isSeries));
    draw();
  });

  for (const painter of painters) watchGestures(painter, { onMove: redraw, onHover: describe });
  find(".zoom_in").onclick = () => zoomBy(painters[0], 1.8);
  find(".zoom_out").onclick = () => zoomBy(painters[0], 1 / 1.8);
  find(".zoom_reset").onclick = () => Object.assign(camera, homeCamera(geography));
  find(".zoom").onclick = redraw;
  state.on("frame", redraw);
  state.on("chosen", redraw);
  new ResizeObserver(redraw).observe(find(".panels"));
  matchMedia("print").addEventListener("change", draw);
}

function mountPlayer(container) {
  if (!data.frames) {
    container.remove();
    return { enable() {} };
  }
  const [button, slider, output] = container.children;
  const last = data.frames.times.length - 1;
  const milliseconds = Math.min(30_000, Math.max(8_000, 12 * last), 600 * last);
  let playing = null;

  function pause() {
    cancelAnimationFrame(playing);
    playing = null;
    button.textContent = say("page.play");
  }

  // Frames follow the clock, so a slow machine skips some and takes no longer.
  function play() {
    const [first, began] = [state.frame === last ? 0 : state.frame, performance.now()];
    const advance = () => {
      const passed = Math.floor(((performance.now() - began) / milliseconds) * last);
      const frame = Math.min(last, first + passed);
      if (frame !== state.frame) state.showFrame(frame);
      if (frame === last) pause();
      else playing = requestAnimationFrame(advance);
    };
    button.textContent = say("page.pause");
    advance();
  }

  function show() {
    slider.value = state.frame;
    slider.ariaValueText = output.textContent = data.frames.labels[state.frame];
  }

  slider.max = last;
  slider.oninput = () => {
    pause();
    state.showFrame(slider.valueAsNumber);
  };
  button.onclick = () => (playing ? pause() : play());
  state.on("frame", show);
  show();
  return {
    enable(enabled) {
      container.classList.toggle("idle", !enabled);
      if (!enabled) pause();
    },
  };
}
