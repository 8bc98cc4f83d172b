"use strict";
// Small SVG charts, drawn at the size of their box so that text is never stretched.

const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
const minus = (text) => String(text).replace("-", "\u2212");

function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const values = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(+(n * step).toPrecision(6));
  return values;
}

function padded(values, least) {
  const low = Math.min(...values), high = Math.max(...values);
  const margin = Math.max((high - low) * 0.12, (least - (high - low)) / 2) || 1;
  return [low - margin, high + margin];
}

class Chart {
  constructor(panel) {
    this.svg = $(`#${panel} svg`);
    this.svg.replaceChildren();
    this.width = this.svg.parentElement.clientWidth;
    this.height = this.svg.parentElement.clientHeight;
    this.rem = rem();
  }

  add(tag, kind, attributes) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries({ class: kind, ...attributes })) {
      element.setAttribute(name, value);
    }
    return this.svg.appendChild(element);
  }

  text(kind, x, y, content, anchor = "middle") {
    const element = this.add("text", kind, { x, y, "text-anchor": anchor });
    element.textContent = content;
    return element;
  }

  // Text that is cut short to fit `width`.
  fit(element, width) {
    for (let text = element.textContent; text && element.getComputedTextLength() > width; ) {
      text = text.slice(0, -1);
      element.textContent = `${text}…`;
    }
    return element;
  }

  empty(reason) {
    this.text("empty", this.width / 2, this.height / 2, reason);
  }

  // `labels` are pairs of a place on the x axis and its text.
  axes([x0, x1], [y0, y1], labels = []) {
    const values = ticks(y0, y1, Math.max(2.5, this.height / this.rem / 2.2));
    const longest = Math.max(4, ...values.map((value) => String(value).length));
    const left = (0.55 * longest + 0.4) * this.rem, right = this.width - 0.4 * this.rem;
    const top = 0.5 * this.rem, bottom = this.height - (labels.length ? 1.4 : 0.6) * this.rem;
    this.x = (value) => left + ((value - x0) / (x1 - x0)) * (right - left);
    this.y = (value) => bottom - ((value - y0) / (y1 - y0)) * (bottom - top);
    for (const value of values) {
      this.line("grid", [[x0, value], [x1, value]]);
      this.text("tick", left - 0.4 * this.rem, this.y(value), minus(value), "end");
    }
    for (const [value, label] of labels) {
      this.text("tick", this.x(value), bottom + 0.9 * this.rem, label);
    }
  }

  line(kind, points) {
    const known = points.filter(([, y]) => y !== null);
    this.add("polyline", kind, { points: known.map(([x, y]) => [this.x(x), this.y(y)]).join(" ") });
  }

  dot(kind, x, y, radius = 0.2) {
    this.add("circle", kind, { cx: this.x(x), cy: this.y(y), r: radius * this.rem });
  }
}
