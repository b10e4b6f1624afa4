// The what-if page: each change of a control runs the scenario again.

import { colourMap, drawCurves, drawing, drawMap } from "./drawing.js";
import { base, call, complain, find, follow, whenDone } from "./page.js";

const form = find("#choice");
const sliders = [...form.querySelectorAll("[data-parameter]")];
const places = drawMap();
const numbers = new Intl.NumberFormat(document.documentElement.lang === "pt" ? "pt" : "en", { maximumSignificantDigits: 3 });
const kept = JSON.parse(sessionStorage.getItem(base) ?? "null");
let chosen = new Set();
let [running, stale] = [false, false];

const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
const valueOf = (slider) => slider.value * (Number(slider.dataset.usual) || 1 / 3);
const moment = ({ value, type }) => (value === "" ? null : type === "date" ? value : Number(value));

function choice() {
  const moved = sliders.filter((slider) => slider.value !== slider.defaultValue);
  return {
    values: Object.fromEntries(moved.map((slider) => [slider.dataset.parameter, valueOf(slider)])),
    intervention: Number(form.intervention.value),
    places: [...chosen],
    strength: Number(form.strength.value),
    start: moment(form.start),
    end: moment(form.end),
    budget: Number(form.budget.value) || 1,
  };
}

function showControls() {
  form.strength.previousElementSibling.value = `${Math.round(100 * form.strength.value)}%`;
  for (const slider of sliders) slider.previousElementSibling.value = numbers.format(valueOf(slider));
  places.forEach((place, i) => place.classList.toggle("chosen", chosen.has(drawing.ids[i])));
  // A neighbour that is drawn later would hide the outline.
  for (const area of document.querySelectorAll("path.chosen")) find("#map").insertBefore(area, find("#map circle"));
  const chips = [...chosen].map((id) => {
    const name = drawing.names[drawing.ids.indexOf(id)];
    const button = Object.assign(element("button", `${name} ×`), { type: "button" });
    button.ariaLabel = `${find("#chosen").dataset.remove} ${name}`;
    button.onclick = () => (toggle(id), find("#adder").focus());
    const chip = element("li");
    chip.append(button);
    return chip;
  });
  find("#chosen").replaceChildren(...chips);
}

function remember() {
  const controls = [...form.querySelectorAll("input, select")].map(({ value }) => value);
  sessionStorage.setItem(base, JSON.stringify({ controls, chosen: [...chosen] }));
}

/** Changes that come during a run are all served by one more. */
async function update() {
  showControls();
  remember();
  if ((stale = running)) return;
  running = find(".outcome").ariaBusy = true;
  const outcome = await call("POST", `${base}/what-if`, choice());
  if (outcome) {
    complain("");
    const { before, after } = find("#curves").dataset;
    colourMap(places, outcome);
    drawCurves(outcome.times, outcome.curves, [before, after]);
    find("#sentences").replaceChildren(...outcome.sentences.map((text) => element("p", text)));
  }
  running = false;
  if (stale) update();
  else find(".outcome").ariaBusy = false;
}

function toggle(id) {
  if (!chosen.delete(id)) chosen.add(id);
  update();
}

function startFromAction() {
  const action = drawing.actions[form.intervention.value];
  if (!action) return;
  [form.start.value, form.end.value, chosen] = [action.start, action.end, new Set(action.places)];
}

const byName = [...drawing.ids.keys()].sort((a, b) => drawing.names[a].localeCompare(drawing.names[b]));
find("#adder").append(...byName.map((i) => new Option(drawing.names[i], drawing.ids[i])));
find("#add").onclick = () => find("#adder").value && (chosen.add(find("#adder").value), update());
if (drawing.actions.length) places.forEach((place, i) => (place.onclick = () => toggle(drawing.ids[i])));
form.onsubmit = (event) => event.preventDefault();
form.oninput = ({ target }) => {
  if (target === form.intervention) startFromAction();
  if (target !== form.budget && target.id !== "adder") update();
};
for (const button of form.querySelectorAll("[data-job]")) {
  const task = () => ({ kind: button.dataset.job, choice: choice() });
  button.onclick = async () => (remember(), follow(await call("POST", `${base}/job`, task())));
}
whenDone.run = (status) => {
  chosen = new Set(status.places ?? chosen);
  remember();
  location.reload();
};

startFromAction();
if (kept?.chosen.every((id) => drawing.ids.includes(id))) {
  form.querySelectorAll("input, select").forEach((control, i) => (control.value = kept.controls[i]));
  chosen = new Set(kept.chosen);
}
update();
