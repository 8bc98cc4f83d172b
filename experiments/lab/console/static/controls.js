"use strict";
// Buttons and keys. Nothing here depends on the live view, except that it may disable a button.

const $ = (selector) => document.querySelector(selector);
const seen = { stamp: 0, holds: -1, over: false }; // what this page shows; live.js keeps it
const KEYS = {
  " ": "pause", p: "pause", r: "resume", d: "redo",
  u: "uncomfortable", l: "lower_ceiling", b: "rest", f: "switch_sensors",
};
const TIMEOUT_MS = 1500;
const STOP_RETRY_MS = 300;
let toastTimer;
let stopping = false;
let stopSent = false;

function toast(text, lasting = false) {
  clearTimeout(toastTimer);
  $("#toast").textContent = text;
  $("#toast").hidden = !text;
  if (!lasting) toastTimer = setTimeout(() => ($("#toast").hidden = true), 6000);
}

// Null once hilo has the command; otherwise why it has not.
async function post(action, text = "") {
  try {
    const response = await fetch(`/command${location.search}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ action, text, stamp: seen.stamp, holds: seen.holds }),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    return response.ok ? null : await response.text();
  } catch {
    return "hilo does not answer";
  }
}

async function stop() {
  if (stopping) return;
  stopping = true;
  while (!seen.over && (await post("stop")) !== null) {
    toast("STOP HAS NOT GOT THROUGH. Use the hardware stop. Still trying.", true);
    await new Promise((resolve) => setTimeout(resolve, STOP_RETRY_MS));
  }
  toast("");
  stopping = false;
  stopSent = true;
}

async function command(button) {
  if (button.disabled) return;
  const failure = await post(button.dataset.action);
  if (failure !== null) toast(`${button.firstChild.textContent} failed: ${failure}.`);
}

async function addNote(event) {
  event.preventDefault();
  const text = $("#note").value;
  $("#note").value = "";
  document.activeElement.blur();
  const failure = text.trim() ? await post("note", text) : null;
  if (failure === null) return;
  $("#note").value ||= text;
  toast(`The note was not saved: ${failure}.`);
}

function onKey(event) {
  if (event.key === "Escape") return void stop();
  // Ctrl+R reloads the page: it must never read as R, and restart the motor.
  if (event.target === $("#note") || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (!(key in KEYS || ["s", "q", "n"].includes(key))) return;
  event.preventDefault(); // or Space would also press whichever button has the focus
  if (event.repeat) return;
  if (key === "n") $("#note").focus();
  else if (key in KEYS) command($(`[data-action=${KEYS[key]}]`));
  else stop();
}

function showKeys() {
  const typing = document.activeElement === $("#note");
  const away = !document.hasFocus();
  $("#keys").textContent = away
    ? "Keys are off: click this window."
    : typing ? "Typing: only Esc (STOP) works." : "";
}

// On the way down, so that a finger that slides off still stops.
$("#stop").addEventListener("pointerdown", stop);
$("#stop").addEventListener("click", (event) => event.detail === 0 && stop());
for (const button of document.querySelectorAll("#commands button")) {
  button.addEventListener("click", () => {
    button.blur(); // or a later Enter would press it again
    command(button);
  });
}
$("#note-form").addEventListener("submit", addNote);
addEventListener("keydown", onKey);
addEventListener("keyup", (event) => {
  if (event.key === " " && event.target !== $("#note")) event.preventDefault();
});
for (const name of ["focus", "blur"]) addEventListener(name, () => setTimeout(showKeys), true);
showKeys();
