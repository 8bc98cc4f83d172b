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
  $("#torque").classList.toggle("declared", !!torque.parameters);
  if (torque.parameters) return drawParameters(torque, unlinked);
  const unit = torque.peaks.length > 1 ? "Nm/kg, L | R" : "Nm/kg";
  const ceiling = torque.ceiling && ` · ceiling ${torque.ceiling}`;
  put("#torque strong", torque.peaks.join(" | "), !!unlinked);
  put("#torque .figure span", unlinked ? "unconfirmed" : unit + ceiling, !!unlinked);
  const chart = new Chart("torque");
  const heights = [...torque.applied, ...torque.best].flat().map(([, y]) => y);
  const top = Math.max(0.65, 1.1 * Math.max(...heights, ...torque.ceilings));
  chart.axes([0, 70], [0, top], [[0, "0"], [20, "20"], [40, "40"], [60, "60 %"]]);
  chart.svg.setAttribute("aria-label", `Applied: ${torque.text}`);
  for (const kind of ["applied", "generic", "best"]) {
    for (const curve of torque[kind]) chart.line(kind, curve);
  }
  for (const most of torque.ceilings) chart.line("ceiling", [[0, most], [70, most]]);
  if (torque.applied.length < 2) return;
  torque.applied.forEach((curve, leg) => {
    const [x, y] = curve.reduce((a, b) => (b[1] > a[1] ? b : a));
    chart.text("label", chart.x(x) + (leg ? 1 : -1) * chart.rem, chart.y(y) - 8, "LR"[leg]);
  });
}

// A row for each parameter of a lab's own controller. Its bar's upper half is the left leg.
function drawParameters({ parameters, text }, unlinked) {
  put("#torque h2", unlinked ? "Applied · unconfirmed" : "Parameters applied", !!unlinked);
  const chart = new Chart("torque");
  chart.svg.setAttribute("aria-label", `Applied: ${text}`);
  const step = Math.min(chart.height / parameters.length, 4 * chart.rem);
  const stacked = step > 2.2 * chart.rem; // there is room for the bar under its label
  const size = Math.min((stacked ? 0.38 : 0.8) * step, 1.15 * chart.rem);
  const write = (...parts) => {
    const element = chart.text(...parts);
    element.setAttribute("font-size", size);
    return element;
  };
  const leftOf = (element) => chart.width - element.getComputedTextLength() - 0.5 * size;
  const rows = parameters.map(({ value, most }, index) => {
    const y = (index + (stacked ? 0.28 : 0.5)) * step, middle = stacked ? y + 1.15 * size : y;
    const free = leftOf(write("value", chart.width, y, value, "end"));
    const ceiling = stacked && most && write("most", chart.width, middle, `≤ ${most}`, "end");
    return { y, middle, free, room: stacked ? (ceiling ? leftOf(ceiling) : chart.width) : free };
  });
  const end = Math.min(...rows.map((row) => row.room));
  const start = stacked ? 0 : 0.68 * end, half = 0.28 * size;
  parameters.forEach(({ name, marks }, index) => {
    const { y, middle, free } = rows[index];
    chart.fit(write("name", 0, y, name, "start"), stacked ? free : start - 0.4 * size);
    const x = (share) => start + share * (end - start);
    chart.add("rect", "track", { x: start, y: middle - half, width: end - start, height: 2 * half });
    marks.applied.forEach((share, leg) => {
      chart.add("rect", "full", { x: start, y: middle + (leg - 1) * half, width: x(share) - start, height: half });
    });
    for (const kind of ["generic", "best", "ceiling"]) {
      for (const share of marks[kind] ?? []) {
        chart.add("line", kind, { x1: x(share), x2: x(share), y1: middle - 1.7 * half, y2: middle + 1.7 * half });
      }
    }
  });
}

function drawPower({ power }) {
  put("#power h2", power.title);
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

function drawRanking({ ranking, progress }) {
  put("#ranking h2", ranking.title);
  const { band, within } = ranking;
  put("#ranking .remark", band ? `# condition  = tie  band: within ${within}` : "");
  const chart = new Chart("ranking");
  if (!ranking.rows.length) return chart.empty("No condition has ended yet");
  const rows = ranking.rows.slice(0, Math.max(8, Math.floor(chart.height / chart.rem / 1.2)));
  const hidden = ranking.rows.length - rows.length;
  if (hidden) put("#ranking .remark", `# condition  = tie  ${hidden} more below these`);
  const step = Math.min(chart.height / rows.length, 2.4 * chart.rem);
  const size = Math.min(0.8 * step, 1.35 * chart.rem);
  const values = rows.map((row) => row.value).filter((value) => value !== null);
  const [low, high] = padded([...values, ...(band ?? [])], progress.least_span);
  const longest = Math.max(7, ...rows.map((row) => (row.value === null ? 0 : row.text.length)));
  const left = 4.8 * size, right = chart.width - Math.min((0.56 * longest + 0.9) * size, chart.width / 2);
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
    if (row.value === null) return write(row.text === "suspect" ? "suspect" : "name", chart.width, y, row.text, "end");
    chart.add("line", "grid", { x1: left, x2: right, y1: y, y2: y });
    chart.add("circle", "full", { cx: x(row.value), cy: y, r: 0.28 * size });
    write("value", chart.width, y, row.text, "end");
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
  chart.axes([0, 100], [low, high + 0.12 * (high - low)], [[0, "0"], [50, "50"], [90, "% stride"]]);
  curves.forEach(({ name, values: bins }, index) => {
    const kind = index ? "second" : "first";
    chart.line(kind, bins.map((value, bin) => [((bin + 0.5) * 100) / bins.length, value]));
    chart.text(`label ${kind}`, chart.x(index ? 80 : 30), 0.6 * chart.rem, name);
  });
}

// Once the session is over, the whole verdict takes the chart's place.
function drawProgress({ progress, verdict, ended }) {
  $("#progress").classList.toggle("final", ended);
  $("#progress").dataset.conclusion = verdict.conclusion;
  put("#progress h2", ended ? "Verdict" : "Verdict so far");
  put("#headline", verdict.headline);
  $("#savings").replaceChildren(...verdict.savings.flatMap(({ label, value, interval }) => [
    item("dt", label), item("dd", value), item("dd", interval, "interval"),
  ]));
  put("#progress .remark", ended ? verdict.notes.join("\n") : `${progress.axis}, by minute`);
  if (ended) return;
  const chart = new Chart("progress");
  if (!progress.conditions.length) return chart.empty("The search has no result yet");
  const costs = [...progress.conditions, ...progress.answers].map(([, cost]) => cost);
  const end = 1.05 * Math.max(2, ...[...progress.conditions, ...progress.answers].map(([at]) => at));
  chart.axes([0, end], padded([0, ...costs], progress.least_span), ticks(0, end, 6).map((n) => [n, n]));
  for (const [minutes, cost] of progress.conditions) chart.dot("hollow", minutes, cost);
  chart.line("answer", progress.answers);
  for (const [minutes, cost] of progress.answers) chart.dot("answer", minutes, cost, 0.28);
}

function drawLink({ link_problem: problem, log, ended }) {
  put("#link strong", problem ? "✕ No link" : ended ? "Closed" : "✓ Answering", !!problem);
  put("#link .remark", problem ?? "", true);
  $("#log").replaceChildren(...log.map((entry) => {
    const line = item("li", "", ["fault", "suspect"].includes(entry.kind) ? "warning" : "");
    line.append(item("time", entry.time), " ", item("b", entry.kind.replace("_", " ")), " ", item("span", entry.text));
    return line;
  }));
}

function drawWarnings({ warnings }) {
  const shown = [...$("#warnings").children].map((each) => each.textContent);
  if (String(shown) === String(warnings)) return; // or a screen reader would repeat them
  $("#warnings").replaceChildren(...warnings.map((text) => item("li", text)));
}

function drawPanels(view) {
  for (const draw of [drawWarnings, drawTorque, drawPower, drawRanking, drawSignals, drawProgress, drawLink]) {
    draw(view);
  }
}
