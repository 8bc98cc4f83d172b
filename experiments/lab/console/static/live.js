"use strict";
// Follows the session, and says loudly when what is on screen is no longer true.

const STALE_MS = 2000;
const RECONNECT_MS = 1000;
const ICONS = {
  running: "M6 3l15 9-15 9z",
  held: "M5 3h5v18H5zM14 3h5v18h-5z",
  fault: "M12 1l12 22H0zM10.7 8v8h2.6V8zM10.7 17.7v2.6h2.6v-2.6z",
  stale: "M5 2l7 7 7-7 3 3-7 7 7 7-3 3-7-7-7 7-3-3 7-7-7-7z",
  waiting: "M5 2h14v4l-5 6 5 6v4H5v-4l5-6-5-6z",
  ended: "M4 4h16v16H4z",
};
const MODES = { run: "", demo: "Simulation", replay: "Replay" };
let view = null;
let pulse = null;
let socket = null;
let heardMs = performance.now();
let openedMs = 0;

function currentState() {
  const state = (kind, title, detail) => ({ kind, title, detail });
  const replay = pulse?.mode === "replay";
  if (pulse?.closing && replay) return state("ended", "Replay over", "The terminal has the verdict.");
  if (view?.ended && !replay) return view.state;
  if (pulse?.closing) return state("fault", "hilo has quit", "The terminal says why.");
  const silentS = (performance.now() - heardMs) / 1000;
  const advice = replay ? "" : "The torque is unknown: use the terminal or the hardware stop.";
  if (silentS * 1000 > STALE_MS) {
    return state("stale", "Connection lost", `No news for ${silentS.toFixed(0)} s. ${advice}`);
  }
  if (pulse?.stalled) return state("stale", "Session not responding", `This view is frozen. ${advice}`);
  if (stopSent) return state("waiting", "Stopping", "hilo has the command.");
  if (pulse?.playback_paused) return state("held", "Playback paused", "");
  return view?.state ?? state("waiting", "Starting", "Opening the streams and the exoskeleton.");
}

function allowedActions(stale) {
  if (seen.over) return [];
  if (pulse?.mode === "replay") return [pulse.playback_paused ? "resume" : "pause"];
  if (view?.ended) return [];
  const safe = ["pause", "rest", "uncomfortable", "lower_ceiling", "note"];
  if (stale || !view) return safe;
  if (!view.held) return [...safe, "redo"];
  return [...safe, !view.blocker && "resume", view.fallback && "switch_sensors"];
}

function showState() {
  const { kind, title, detail } = currentState();
  document.body.dataset.state = kind;
  document.title = `${title} · hilo`;
  $("#icon path").setAttribute("d", ICONS[kind]);
  put("#state", title);
  put("#detail", detail);
  const allowed = allowedActions(kind === "stale");
  for (const button of document.querySelectorAll("[data-action]")) {
    button.disabled = !allowed.includes(button.dataset.action);
  }
}

function receive(event) {
  const message = JSON.parse(event.data);
  if (message.view) {
    view = null; // if drawing fails, no pulse counts and the page goes stale
    const { place, part_left, session_left, held, ended, holds } = message.view;
    put("#place", place);
    put("#part-left", ended || held ? "" : part_left);
    put("#session-left", ended ? "" : held ? session_left : `left · ${session_left}`);
    seen.holds = holds;
    drawPanels(message.view);
    view = message.view;
  } else if (view || seen.holds < 0) {
    pulse = message.pulse;
    heardMs = performance.now();
    Object.assign(seen, { stamp: pulse.stamp, over: pulse.closing });
    put("#mode", MODES[pulse.mode]);
    put("#participant", pulse.participant);
  }
  showState();
}

// A socket that has gone quiet may never close by itself, so it is replaced.
function keepConnected() {
  const nowMs = performance.now();
  const closed = !socket || socket.readyState === WebSocket.CLOSED;
  const quiet = nowMs - Math.max(heardMs, openedMs) > 2 * STALE_MS;
  if (seen.over || !(closed || quiet) || (socket && nowMs - openedMs < RECONNECT_MS)) return;
  socket?.close();
  socket = new WebSocket(`ws://${location.host}/live${location.search}`);
  socket.addEventListener("message", receive);
  openedMs = nowMs;
}

keepConnected();
setInterval(keepConnected, 250);
setInterval(showState, 250);
new ResizeObserver(() => view && drawPanels(view)).observe($("main"));
