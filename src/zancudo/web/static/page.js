// What every page does: send its forms, show faults, and follow the job that is running.

const POLL_MILLISECONDS = 400;

export const find = (selector) => document.querySelector(selector);
export const base = document.body.dataset.base;
const [fault, job] = [find("#fault"), find("#job")];

/** A page that keeps its own state may replace what happens when a job ends well. */
export const whenDone = { run: () => location.reload() };

export function complain(text) {
  fault.textContent = text;
  fault.hidden = !text;
}

/** The server's answer, or null once its complaint has been shown. */
export async function call(method, url, data) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(url, { method, headers, body: data && JSON.stringify(data) }).catch(() => null);
  if (response?.ok) return response.json();
  complain(response ? await response.text() : document.body.dataset.offline);
  return null;
}

export function showProgress(kind, share, cancel) {
  job.hidden = !kind;
  job.querySelector("span").textContent = job.dataset[kind] ?? "";
  job.querySelector("button").onclick = cancel;
  const bar = job.querySelector("progress");
  if (share) bar.value = share;
  else bar.removeAttribute("value");
}

export async function follow(status) {
  if (status?.state !== "running") return;
  complain("");
  while (status?.state === "running") {
    showProgress(status.kind, status.progress, () => call("DELETE", `${base}/job`));
    await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
    status = await call("GET", `${base}/job`);
  }
  showProgress(null);
  if (status?.state === "done") whenDone.run(status);
  else if (status) complain(status.error ?? job.dataset[status.state]);
}

for (const form of document.querySelectorAll("form[data-post]")) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    const answer = await call("POST", form.dataset.post, Object.fromEntries(new FormData(form)));
    if (answer?.go) location.href = answer.go;
    else follow(answer);
  };
}

// Until now, a form would have been sent as a plain link.
find("main").inert = false;
// The token must not stay in the address bar.
history.replaceState(null, "", location.pathname);
if (base) call("GET", `${base}/job`).then(follow);
