// Sends the whole form with every event, and shows what the server says. Text is only ever set as text.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const one = (selector) => document.querySelector(selector);
const problems = new Map();
let pending;

function readForm() {
  const form = { edition: Number(one("[data-edition]")?.dataset.edition ?? 0), fields: {}, arguments: {} };
  for (const control of all("main input[name]:not([type=file]), main select[name]")) {
    const row = control.closest("[data-argument]");
    const value = control.type === "checkbox" ? (control.checked ? "yes" : "") : control.value.trim();
    if (row) (form.arguments[row.dataset.argument] ??= {})[control.name] = value;
    else form.fields[control.name] = value;
  }
  return form;
}

function send(action, value = "") {
  clearTimeout(pending);
  Shiny.setInputValue("event", { action, value, form: readForm() }, { priority: "event" });
}

function showStep(step) {
  for (const section of all("main > section")) section.hidden = section.id !== `step-${step}`;
  for (const tab of all("nav button")) tab.setAttribute("aria-current", tab.dataset.step === step);
}

function showProblems(urgent) {
  for (const slot of all("[data-slot]")) slot.textContent = "";
  const slotOf = (name) => all("[data-slot]").find((slot) => slot.dataset.slot === name);
  for (const [scope, { text, controls }] of problems) {
    const home = slotOf(scope);
    const beside = controls.map(slotOf).find(Boolean);
    // A message also stays in its own step, if its control is in another.
    for (const slot of beside?.closest("section") === home.closest("section") ? [beside] : [home, beside]) {
      if (!slot) continue;
      slot.textContent = text;
      const folded = slot.closest("details");
      if (folded) folded.open = true;
    }
    if (scope === urgent) showStep(home.closest("section").id.replace("step-", ""));
  }
}

function say({ scope, text, controls = [], urgent = false }) {
  if (text) problems.set(scope, { text, controls });
  else problems.delete(scope);
  showProblems(urgent && scope);
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-action], [data-step]");
  if (button?.dataset.step) showStep(button.dataset.step);
  else if (button) send(button.dataset.action, button.dataset.value);
});

document.addEventListener("input", ({ target }) => {
  const row = target.closest("[data-argument]");
  if (row) {
    const role = row.querySelector("[name=role]");
    if (target !== role && role.value === "out") role.value = "set";
    row.dataset.role = role.value;
  }
  if (target.type === "file") return;
  const [action, value] = target.matches(".paste, .example") ? [target.classList[0], target.value] : ["edit", ""];
  clearTimeout(pending);
  if (action === "edit" || value.trim()) pending = setTimeout(() => send(action, value), target.tagName === "SELECT" ? 0 : 350);
});

// Before Shiny sees the file, so that one which is too large is never sent.
document.addEventListener("change", (event) => {
  const largest = Number(one("main").dataset.largest);
  if (event.target.files?.[0]?.size > largest) {
    event.stopPropagation();
    say({ scope: event.target.id, text: `A file may have ${largest / 1e6} MB at most; thin it first.`, urgent: true });
  }
}, true);

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  if (event.target.closest(".input-group") || !event.dataTransfer.files.length) return;
  one("#data").files = event.dataTransfer.files;
  one("#data").dispatchEvent(new Event("change", { bubbles: true }));
  showStep("data");
});

// A tab's fits end with it.
window.addEventListener("beforeunload", (event) => one(".run") && event.preventDefault());

Shiny.addCustomMessageHandler("problem", say);
Shiny.addCustomMessageHandler("step", ({ step }) => showStep(step));
Shiny.addCustomMessageHandler("progress", ({ stage, share }) => {
  one("#progress").hidden = !stage;
  one("#progress span").textContent = stage;
  if (share) one("#progress progress").value = share;
  else one("#progress progress").removeAttribute("value");
});
$(document).on("shiny:value", () => setTimeout(showProblems, 30));
showStep("data");
