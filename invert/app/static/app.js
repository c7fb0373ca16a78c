// Sends what is clicked, typed or dropped to the server, and keeps the page as the server draws it.
import { morph } from "./morph.js";
import { drawCharts, useTool } from "./charts.js";
import { saveTable } from "./saving.js";

const one = (selector) => document.querySelector(selector);
const PAUSE = 450; // milliseconds after the last key
let waiting = null; // the control that is being typed in
let timer;

function send(action, key = "", value = "") {
  one("#refused").hidden = true;
  Shiny.setInputValue("event", { action, key, value }, { priority: "event" });
}

function flush() {
  clearTimeout(timer);
  const control = waiting;
  waiting = null;
  if (!control) return;
  const value = control.type === "checkbox" ? (control.checked ? "yes" : "") : control.value.trim();
  const addsSomething = "once" in control.dataset || control.matches("textarea, [data-key$=':add'], .adds");
  if (value || !addsSomething) send(control.dataset.action, control.dataset.key, value);
  if (addsSomething) control.value = "";
}

function act(...event) {
  flush();
  send(...event);
}

document.addEventListener("input", ({ target }) => {
  if (!target.dataset.action) return;
  if (waiting !== target) flush();
  waiting = target;
  clearTimeout(timer);
  const isLate = "once" in target.dataset || "late" in target.dataset || (target.matches("textarea") && !/\n.*\n/.test(target.value));
  if (target.matches("select, [type=checkbox]")) flush();
  else if (!isLate) timer = setTimeout(flush, PAUSE);
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  // The second click of a pair would hit whatever the first has put there.
  if (!button || (event.detail > 1 && button.dataset.action)) return;
  const { action, key, value, purpose, tool, save, confirm: question } = button.dataset;
  if (action && (!question || confirm(question))) act(action, key, value);
  if (tool) useTool(button);
  if (save) saveTable(button.closest(".table"));
  if (purpose !== undefined) {
    act("upload", purpose);
    one("#upload").value = "";
    one("#upload").click();
  }
});

// Before Shiny sees a file, so that one which is too large is never sent.
document.addEventListener("change", (event) => {
  if (event.target === waiting) flush();
  const largest = Number(one("[data-largest]").dataset.largest);
  if ([...(event.target.files ?? [])].some((file) => file.size > largest)) {
    event.stopPropagation();
    Object.assign(one("#refused"), { hidden: false, textContent: `A file may have ${largest / 1e6} MB at most; thin it first.` });
  }
}, true);

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  if (!event.dataTransfer.files.length) return;
  act("upload", event.target.closest("[data-purpose]")?.dataset.purpose ?? "");
  one("#upload").files = event.dataTransfer.files;
  one("#upload").dispatchEvent(new Event("change", { bubbles: true }));
});
window.addEventListener("pagehide", flush);
document.documentElement.lang = "en";

// So that a reload comes back to the same place.
function rememberPlace(main) {
  const address = new URL(location);
  for (const name of ["project", "step"]) {
    if (main.dataset[name]) address.searchParams.set(name, main.dataset[name]);
    else address.searchParams.delete(name);
  }
  if (address.href === location.href) return;
  history.replaceState(null, "", address);
  scrollTo(0, 0);
}

$(document).on("shiny:value", (event) => {
  if (event.name !== "view") return;
  event.preventDefault();
  const known = new Set([...document.querySelectorAll(".problem, .doubt")].map((said) => said.textContent));
  morph(one("#view"), event.value.html);
  rememberPlace(one("main"));
  drawCharts(act);
  for (const said of document.querySelectorAll(".problem, .doubt")) {
    if (known.has(said.textContent)) continue;
    if (said.closest("details")) said.closest("details").open = true;
    if (!document.activeElement.matches("input")) said.scrollIntoView({ block: "nearest" });
  }
});
$(document).on("shiny:disconnected", () => (one("#ended").hidden = false));

Shiny.addCustomMessageHandler("download", ({ address }) => Object.assign(document.createElement("a"), { href: address, download: "" }).click());
Shiny.addCustomMessageHandler("progress", ({ share }) => share && one("progress")?.setAttribute("value", share));
