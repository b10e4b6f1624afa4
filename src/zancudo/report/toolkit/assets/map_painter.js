// Draws one map on a canvas. The camera is { x, y, zoom }, and maps side by side share it.

const MAP_COLOURS = data.colours.map;
const MAX_ARROWS = 400;
const MAX_LABELS = 14;
const LOCATOR_KM = 2600;
/** With more links than this, the background is stretched during a gesture, and redrawn after. */
const MAX_LIVE_LINKS = 3000;

/** The path of each place that has a polygon, in the map's own units. */
function polygonsOf({ points, ends, place }) {
  const paths = new Map();
  ends.forEach((end, ring) => {
    if (!paths.has(place[ring])) paths.set(place[ring], new Path2D());
    const [path, start] = [paths.get(place[ring]), ends[ring - 1] ?? 0];
    path.moveTo(points[2 * start], points[2 * start + 1]);
    for (let i = start + 1; i < end; i++) path.lineTo(points[2 * i], points[2 * i + 1]);
  });
  return paths;
}

class MapPainter {
  constructor(geography, camera, labelled) {
    this.labelled = labelled;
    this.geography = geography;
    this.camera = camera;
    this.canvas = element("canvas");
    this.background = element("canvas");
    const { radius } = geography;
    this.largestFirst = [...radius.keys()].sort((a, b) => radius[b] - radius[a]);
    this.polygons = polygonsOf(geography.areas);
  }

  /** Pixels for each unit of the map. */
  get scale() {
    const [left, bottom, right, top] = this.geography.view;
    return this.camera.zoom * Math.min(this.width / (right - left), this.height / (top - bottom));
  }

  projection() {
    const { scale, width, height, camera } = this;
    return (points, i) => [
      width / 2 + (points[2 * i] - camera.x) * scale,
      height / 2 - (points[2 * i + 1] - camera.y) * scale,
    ];
  }

  /** A place's circle, which is 0 once its polygon is large enough to see. */
  radius(place) {
    const room = Math.min(1.1, Math.max(0.7, Math.min(this.width, this.height) / 480));
    const radius = this.geography.radius[place] * room * Math.min(3, this.camera.zoom ** 0.35);
    return this.geography.areas.size[place] * this.scale < radius ? radius : 0;
  }

  /** The place under a point of the canvas, or the nearest within reach of a finger. */
  placeAt(x, y) {
    const project = this.projection();
    let [found, nearest] = [null, 8];
    for (const place of this.largestFirst) {
      const [px, py] = project(this.geography.points, place);
      const gap = Math.max(0, Math.hypot(px - x, py - y) - this.radius(place));
      if (gap <= nearest) [found, nearest] = [place, gap];
    }
    return nearest === 0 ? found : (this.polygonAt(x, y) ?? found);
  }

  polygonAt(x, y) {
    const { camera, scale } = this;
    const east = camera.x + (x - this.width / 2) / scale;
    const north = camera.y - (y - this.height / 2) / scale;
    this.probe ??= element("canvas").getContext("2d");
    for (const [place, path] of this.polygons) {
      if (this.probe.isPointInPath(path, east, north)) return place;
    }
    return null;
  }

  draw(colourOf = this.colourOf, routes = this.routes) {
    Object.assign(this, { colourOf, routes });
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (!this.width || !this.height) return;
    const pen = this.clear(this.canvas);
    this.copyBackground(pen);
    if (this.polygons.size) this.drawPolygons(pen, colourOf);
    if (routes) this.drawRoutes(pen, routes);
    this.drawPlaces(pen, colourOf);
    this.drawLabels(pen);
    if (this.geography.to_scale) this.drawScaleBar(pen);
    if (this.geography.land && this.width / this.scale < LOCATOR_KM / 8) this.drawLocator(pen);
  }

  clear(canvas) {
    const density = Math.max(2, devicePixelRatio);
    [canvas.width, canvas.height] = [this.width * density, this.height * density];
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    pen.lineJoin = "round";
    pen.fillStyle = this.geography.land ? MAP_COLOURS.sea : MAP_COLOURS.blank;
    pen.fillRect(0, 0, this.width, this.height);
    return pen;
  }

  copyBackground(pen) {
    const { width, height, scale, camera } = this;
    const resized = this.drawn?.width !== width || this.drawn.height !== height;
    const moved = ["x", "y", "zoom"].some((key) => this.drawn?.[key] !== camera[key]);
    clearTimeout(this.pending);
    if (resized || (moved && this.geography.one_way.length <= MAX_LIVE_LINKS)) {
      this.drawBackground();
    } else if (moved) {
      this.pending = setTimeout(() => {
        this.drawn = null;
        this.draw();
      }, 150);
    }
    const stretch = camera.zoom / this.drawn.zoom;
    const left = (width * (1 - stretch)) / 2 + (this.drawn.x - camera.x) * scale;
    const top = (height * (1 - stretch)) / 2 - (this.drawn.y - camera.y) * scale;
    pen.drawImage(this.background, left, top, width * stretch, height * stretch);
  }

  drawBackground() {
    const pen = this.clear(this.background);
    const project = this.projection();
    this.drawShapes(pen, project);
    if (!this.polygons.size) this.drawLinks(pen, project);
    this.drawn = { ...this.camera, width: this.width, height: this.height };
  }

  drawShapes(pen, project) {
    pen.fillStyle = MAP_COLOURS.land;
    const paths = this.geography.shapes.map((shape) => {
      const path = new Path2D();
      for (let i = 0; i < shape.length / 2; i++) path.lineTo(...project(shape, i));
      if (shape[0] === shape.at(-2) && shape[1] === shape.at(-1)) pen.fill(path);
      return path;
    });
    Object.assign(pen, { strokeStyle: MAP_COLOURS.border, lineWidth: 0.8 });
    paths.forEach((path) => pen.stroke(path));
  }

  /** The polygons, with the links and the chosen places' borders on top of them. */
  drawPolygons(pen, colourOf) {
    const { camera, scale, polygons } = this;
    pen.save();
    pen.translate(this.width / 2 - camera.x * scale, this.height / 2 + camera.y * scale);
    pen.scale(scale, -scale);
    // Canvases draw lines up to one device pixel wide many times faster.
    const width = Math.min(0.5, (0.5 * camera.zoom) / Math.sqrt(polygons.size / 150));
    Object.assign(pen, { strokeStyle: MAP_COLOURS.border, lineWidth: width / scale });
    for (const [place, path] of polygons) Object.assign(pen, { fillStyle: colourOf(place) }).fill(path);
    polygons.forEach((path) => pen.stroke(path));
    for (const [place, strokeStyle] of state.chosen) {
      if (!polygons.has(place) || this.radius(place)) continue;
      Object.assign(pen, { strokeStyle: "white", lineWidth: 4 / scale }).stroke(polygons.get(place));
      Object.assign(pen, { strokeStyle, lineWidth: 2 / scale }).stroke(polygons.get(place));
    }
    pen.restore();
    pen.save();
    this.drawLinks(pen, this.projection());
    pen.restore();
  }

  /** An inset that shows where a small region lies, unless it would hide a place. */
  drawLocator(pen) {
    const [size, left, top] = [96, 12, this.height - 140];
    const hides = ([, x, y, r]) => x - r < left + size && y + r > top && y - r < top + size;
    if (this.camera.zoom > 1 || this.visible(this.largestFirst).some(hides)) return;
    const [x, y, scale] = [left + size / 2, top + size / 2, size / LOCATOR_KM];
    const box = new Path2D(`M${left} ${top}h${size}v${size}h${-size}Z`);
    pen.save();
    pen.clip(box);
    Object.assign(pen, { fillStyle: MAP_COLOURS.sea }).fill(box);
    this.drawShapes(pen, (km, i) => [x + km[2 * i] * scale, y - km[2 * i + 1] * scale]);
    pen.restore();
    Object.assign(pen, { strokeStyle: MAP_COLOURS.border, lineWidth: 1 }).stroke(box);
    Object.assign(pen, { strokeStyle: data.colours.ink }).strokeRect(x - 3, y - 3, 6, 6);
  }

  drawLinks(pen, project) {
    const { links, one_way, points } = this.geography;
    const count = one_way.length;
    pen.strokeStyle = pen.fillStyle = MAP_COLOURS.link;
    // Canvases draw lines up to one device pixel wide many times faster.
    pen.lineWidth = count > MAX_LIVE_LINKS ? 1 / pen.getTransform().a : 1.1;
    pen.globalAlpha = Math.min(0.6, Math.max(0.04, (1500 * this.camera.zoom) / count));
    for (let link = 0; link < count; link++) {
      const [x0, y0] = project(points, links[2 * link]);
      const [x1, y1] = project(points, links[2 * link + 1]);
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.lineTo(x1, y1);
      pen.stroke();
      if (one_way[link] && count <= MAX_ARROWS) this.drawArrow(pen, x0, y0, x1, y1);
    }
  }

  drawArrow(pen, x0, y0, x1, y1) {
    pen.save();
    pen.translate(0.4 * x0 + 0.6 * x1, 0.4 * y0 + 0.6 * y1);
    pen.rotate(Math.atan2(y1 - y0, x1 - x0));
    pen.fill(new Path2D("M5 0L-5 4.5V-4.5Z"));
    pen.restore();
  }

  drawRoutes(pen, { origin, destination, strength }) {
    const project = this.projection();
    pen.save();
    pen.strokeStyle = pen.fillStyle = data.colours.ink;
    strength.forEach((weight, i) => {
      const [x0, y0] = project(this.geography.points, origin[i]);
      const [x1, y1] = project(this.geography.points, destination[i]);
      Object.assign(pen, { globalAlpha: 0.25 + 0.7 * weight, lineWidth: 0.8 + 2 * weight });
      pen.stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
      this.drawArrow(pen, x0, y0, x1, y1);
    });
    pen.restore();
  }

  /** The places on the canvas, each as [place, x, y, radius]. */
  visible(places) {
    const project = this.projection();
    return places
      .map((place) => [place, ...project(this.geography.points, place), this.radius(place)])
      .filter(([, x, y, r]) => x > -r && y > -r && x < this.width + r && y < this.height + r);
  }

  drawPlaces(pen, colourOf) {
    const circle = (x, y, radius) => {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
    };
    pen.strokeStyle = MAP_COLOURS.rim;
    for (const [place, x, y, radius] of this.visible(this.largestFirst)) {
      if (!radius) continue;
      circle(x, y, radius);
      pen.fillStyle = colourOf(place);
      pen.fill();
      pen.lineWidth = radius < 3 ? 0.2 : radius < 4 ? 0.5 : 0.8;
      pen.stroke();
    }
    for (const [place, x, y, radius] of this.visible([...state.chosen.keys()])) {
      if (!radius) continue;
      circle(x, y, radius + 3);
      Object.assign(pen, { strokeStyle: "white", lineWidth: 4 }).stroke();
      Object.assign(pen, { strokeStyle: state.chosen.get(place), lineWidth: 2 }).stroke();
    }
  }

  /** Name the chosen places, then those asked for or the largest, wherever a name covers no other. */
  drawLabels(pen) {
    Object.assign(pen, { font: "500 11.5px system-ui, sans-serif", textBaseline: "middle" });
    const largest = this.labelled.length && this.camera.zoom <= 1 ? [] : this.largestFirst;
    const places = this.visible([...new Set([...state.chosen.keys(), ...this.labelled, ...largest])]);
    const candidates = places.slice(0, 3 * MAX_LABELS);
    const circles = candidates.filter(([, , , r]) => r);
    const taken = circles.map(([, x, y, r]) => [x - r / 2, y - r / 2, x + r / 2, y + r / 2]);
    const free = ([left, top, right, bottom]) =>
      left > 0 &&
      right < this.width &&
      !taken.some((box) => left < box[2] && right > box[0] && top < box[3] && bottom > box[1]);
    for (const [place, x, y, radius] of candidates) {
      const width = pen.measureText(data.places[place]).width;
      const gap = radius + (state.chosen.has(place) ? 7 : 4);
      const beside = [
        [x + gap, y],
        [x - gap - width, y],
        [x - width / 2, y - gap - 6],
        [x - width / 2, y + gap + 6],
      ];
      // A polygon's name goes on it. Only one that was asked for may move aside.
      const over = [x - width / 2, y];
      const corners = radius ? beside : [over, ...(this.labelled.includes(place) ? beside : [])];
      const box = corners.map(([left, mid]) => [left, mid - 7, left + width, mid + 7]).find(free);
      if (!box) continue;
      this.write(pen, data.places[place], box[0], box[1] + 7);
      if (taken.push(box) >= circles.length + MAX_LABELS) break;
    }
  }

  drawScaleBar(pen) {
    const most = 110 / this.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const length = power * [5, 2, 1].find((factor) => factor * power <= most);
    const y = this.height - 12;
    Object.assign(pen, { strokeStyle: MAP_COLOURS.rim, lineWidth: 1 });
    pen.stroke(new Path2D(`M12 ${y - 4}v4h${length * this.scale}v-4`));
    this.write(pen, say("page.kilometres", { length: writeNumber(length) }), 16, y - 10);
  }

  write(pen, text, x, y) {
    Object.assign(pen, { strokeStyle: "#ffffffe6", lineWidth: 3, fillStyle: data.colours.ink });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }
}
