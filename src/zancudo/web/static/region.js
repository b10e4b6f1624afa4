// A region's page: its uploads, and the preview of what was read.

import { colourMap, drawCurves, drawing, drawMap } from "./drawing.js";
import { base, call, complain, follow, showProgress } from "./page.js";

/** The upload's path on the server, or null. Unlike fetch, this reports its progress. */
function send(file) {
  return new Promise((finish) => {
    const request = new XMLHttpRequest();
    const show = (share) => showProgress("upload", share, () => request.abort());
    request.open("PUT", `${base}/uploads?name=${encodeURIComponent(file.name)}`);
    request.upload.onprogress = ({ loaded, total }) => show(loaded / total);
    request.onerror = () => complain(document.body.dataset.offline);
    request.onloadend = () => {
      showProgress(null);
      if (request.status > 200) complain(request.responseText);
      finish(request.status === 200 ? JSON.parse(request.responseText).upload : null);
    };
    show(0);
    request.send(file);
  });
}

async function use(role, files) {
  const uploads = [];
  for (const file of files) {
    uploads.push(await send(file));
    if (!uploads.at(-1)) return;
  }
  follow(await call("POST", `${base}/files`, { role, uploads }));
}

for (const input of document.querySelectorAll("input[type=file]")) {
  const take = (files) => files.length && use(input.dataset.role, [...files]);
  input.onchange = () => take(input.files);
  input.closest(".drop").ondrop = (event) => take(event.dataTransfer.files);
}
for (const button of document.querySelectorAll("[data-clear]")) {
  button.onclick = () => use(button.dataset.clear, []);
}
// A file that misses its box would otherwise replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());

if (drawing) {
  colourMap(drawMap(), drawing);
  drawCurves(drawing.times, [drawing.curve]);
}
