"use strict";
// One function for each panel. Text goes in as textContent, so a note can never become markup.

function put(selector, text, warning = false) {
  const element = $(selector);
  if (element.textContent !== text) element.textContent = text;
  element.classList.toggle("warning", warning);
}

function item(tag, text, kind = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className: kind });
}

function drawTorque({ torque, link_problem: unlinked }) {
  const unit = torque.peaks.length > 1 ? "L | R" : "Nm/kg";
  put("#torque strong", torque.peaks.join(" | "), !!unlinked);
  put("#torque .figure span", unlinked ? "unconfirmed" : unit, !!unlinked);
  const chart = new Chart("torque");
  const heights = [...torque.applied, ...torque.best].flat().map(([, y]) => y);
  const top = Math.max(0.65, 1.1 * Math.max(...heights));
  chart.axes([0, 70], [0, top], [[0, "0"], [20, "20"], [40, "40"], [60, "60 %"]]);
  chart.svg.setAttribute("aria-label", `Applied: ${torque.text}`);
  for (const kind of ["applied", "generic", "best"]) {
    for (const curve of torque[kind]) chart.line(kind, curve);
  }
  if (torque.applied.length < 2) return;
  torque.applied.forEach((curve, leg) => {
    const [x, y] = curve.reduce((a, b) => (b[1] > a[1] ? b : a));
    chart.text("label", chart.x(x) + (leg ? 1 : -1) * chart.rem, chart.y(y) - 8, "LR"[leg]);
  });
}

function drawPower({ power }) {
  const last = power.strides.at(-1);
  const rejected = last?.use === "rejected";
  put("#power strong", rejected ? "✕ Rejected" : last?.watts ? last.watts.toFixed(0) : "–", rejected);
  put("#power .figure span", last?.watts ? `W · ${last.use}` : "");
  if (power.why) put("#power .remark", `✕ ${power.rejected} rejected. Last: ${power.why}`, true);
  else if (power.unfamiliar) put("#power .remark", `! Unfamiliar: ${power.unfamiliar}`, true);
  else put("#power .remark", "● counted  ○ not counted  ✕ rejected");
  const chart = new Chart("power");
  const watts = [power.baseline_w, ...power.strides.map((each) => each.watts)].filter(Boolean);
  if (!watts.length) return chart.empty("Estimates follow the baseline");
  const [low, high] = padded(watts, 0.2 * watts[0]);
  chart.axes([-1, power.slots], [low, high]);
  if (power.baseline_w) {
    chart.line("reference", [[-1, power.baseline_w], [power.slots, power.baseline_w]]);
  }
  power.strides.forEach((stride, index) => {
    const x = power.slots - power.strides.length + index;
    if (stride.use === "rejected") chart.text("cross", chart.x(x), chart.y(low), "✕");
    else if (stride.watts) chart.dot(stride.use === "counted" ? "full" : "hollow", x, stride.watts);
  });
  if (!power.baseline_w) return;
  chart.text("tick", chart.x(0), chart.y(power.baseline_w) - 0.6 * chart.rem, "baseline", "start");
}

function drawRanking({ ranking }) {
  put("#ranking h2", ranking.title);
  const band = ranking.tie_pct;
  put("#ranking .remark", band ? `# condition  = tie  band: within ${ranking.threshold_pct} %` : "");
  const chart = new Chart("ranking");
  if (!ranking.rows.length) return chart.empty("No condition has ended yet");
  const rows = ranking.rows.slice(0, Math.max(8, Math.floor(chart.height / chart.rem / 1.2)));
  const hidden = ranking.rows.length - rows.length;
  if (hidden) put("#ranking .remark", `# condition  = tie  ${hidden} more below these`);
  const step = Math.min(chart.height / rows.length, 2.4 * chart.rem);
  const size = Math.min(0.8 * step, 1.35 * chart.rem);
  const changes = rows.map((row) => row.change_pct).filter((value) => value !== null);
  const [low, high] = padded([...changes, ...(band ?? [])], 6);
  const left = 4.8 * size, right = chart.width - 4.8 * size;
  const x = (value) => left + ((value - low) / (high - low)) * (right - left);
  if (band) {
    const width = x(band[1]) - x(band[0]);
    chart.add("rect", "band", { x: x(band[0]), y: 0, width, height: step * rows.length });
  }
  rows.forEach((row, index) => {
    const y = (index + 0.5) * step;
    const write = (...parts) => chart.text(...parts).setAttribute("font-size", size);
    if (row.rank) write("rank", 1.9 * size, y, row.rank, "end");
    write("name", row.rank ? 2.5 * size : 0, y, row.name, "start");
    if (row.remark || row.change_pct === null) return write("name", chart.width, y, row.remark, "end");
    chart.add("line", "grid", { x1: left, x2: right, y1: y, y2: y });
    chart.add("circle", "full", { cx: x(row.change_pct), cy: y, r: 0.28 * size });
    const value = band ? `${signed(row.change_pct)} %` : `${row.watts.toFixed(0)} W`;
    write("value", chart.width, y, value, "end");
  });
}

function drawSignals({ signals }) {
  put("#signals h2", signals.unit ? `Last stride · ${signals.unit}` : "Last stride");
  const { channels, problems, curves } = signals;
  const healthy = channels.length ? `✓ All ${channels.length} channels are good` : "";
  put("#signals .remark", problems.length ? `✕ ${problems.join("; ")}` : healthy, !!problems.length);
  $("#channels").replaceChildren(...channels.map(({ role, problem }) => {
    const cell = item("li", problem ? "✕" : "✓", problem ? "bad" : "");
    return Object.assign(cell, { title: `${role}: ${problem ?? "good"}` });
  }));
  const chart = new Chart("signals");
  const values = curves.flatMap((curve) => curve.values).filter((value) => value !== null);
  if (!values.length) return chart.empty(curves.length ? "No usable samples" : "No stride yet");
  const [, high] = padded(values, 1);
  const low = Math.min(0, ...values);
  chart.axes([0, 100], [low, high + 0.12 * (high - low)], [[0, "0"], [50, "50"], [92, "% stride"]]);
  curves.forEach(({ name, values: bins }, index) => {
    const kind = index ? "second" : "first";
    chart.line(kind, bins.map((value, bin) => [((bin + 0.5) * 100) / bins.length, value]));
    chart.text(`label ${kind}`, chart.x(index ? 80 : 30), 0.6 * chart.rem, name);
  });
}

function drawProgress({ progress }) {
  const known = progress.best_pct !== null;
  put("#progress strong", known ? `${signed(progress.best_pct)} %` : "–");
  put("#progress .figure span", known ? "cost, estimated" : "");
  put("#progress .remark", progress.best?.replace(/ (?=[\d%])/g, "\u00a0") ?? "Cost against baseline, by generation");
  const chart = new Chart("progress");
  if (!progress.conditions.length) return chart.empty("The search has no result yet");
  const costs = [...progress.conditions, ...progress.answers].map(([, cost]) => cost);
  const labels = ticks(1, Math.max(progress.generations, 2), 7).filter(Number.isInteger);
  chart.axes([0.5, progress.generations + 0.5], padded([0, ...costs], 10), labels.map((n) => [n, n]));
  for (const [generation, cost] of progress.conditions) chart.dot("hollow", generation, cost);
  chart.line("answer", progress.answers);
  for (const [generation, cost] of progress.answers) chart.dot("answer", generation, cost, 0.28);
}

function drawLink({ link_problem: problem, log, ended }) {
  put("#link strong", problem ? "✕ No link" : ended ? "Closed" : "✓ Answering", !!problem);
  put("#link .remark", problem ?? "", true);
  $("#log").replaceChildren(...log.map((entry) => {
    const line = item("li", "", entry.kind === "fault" ? "warning" : "");
    line.append(item("time", entry.time), " ", item("b", entry.kind), " ", item("span", entry.text));
    return line;
  }));
}

function drawPanels(view) {
  for (const draw of [drawTorque, drawPower, drawRanking, drawSignals, drawProgress, drawLink]) {
    draw(view);
  }
}
