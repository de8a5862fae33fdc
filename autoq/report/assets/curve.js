// Each format's size against its score or RMSE, with the thresholds, the chord, the knee, the goal and the pick.

const MARGIN = { left: 34, right: 12, top: 22, bottom: 26 };
const FINGER_RADIUS = 24;
const FAR_UNDER_FLOOR = 15; // points of score, as in tune_terminal.py
const WELL_OVER_GOAL = 3;

function ticks(low, high, most) {
  const rough = (high - low) / most;
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * [1, 2, 5, 10].find((factor) => factor * magnitude >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => +((first + index) * step).toPrecision(12));
}

function padded(values, least) {
  const low = Math.min(...values);
  const high = Math.max(...values);
  const margin = Math.max(0.07 * (high - low), least);
  return [low - margin, high + margin];
}

// Calls `draw` with the element's width whenever that changes, so that text in a chart keeps its size.
// The height is set first, since browsers report an error if drawing resizes what is observed.
function redrawOnResize(element, height, draw) {
  element.style.height = `${height}px`;
  let width = 0;
  new ResizeObserver(() => element.clientWidth && element.clientWidth !== width && draw((width = element.clientWidth))).observe(element);
}

class Curve {
  #metric = "score";
  #selected = null;

  // `onSelect` gets a candidate's index. Without it the points cannot be chosen.
  constructor({ candidates, chord, knee, goal, band, onSelect, height }) {
    Object.assign(this, { candidates, chord, knee, goal, band, onSelect, height });
    this.pick = candidates.find(({ chosen }) => chosen);
    this.onScale = this.#onScale();
    this.plot = html("div", { class: "plot" });
    const views = segmented("Vertical axis", [["score", "Score"], ["rmse", "RMSE"]], (metric) => {
      this.#metric = metric;
      this.#draw();
    });
    const head = html("div", { class: "card-head" }, html("h2", {}, "Size against quality"), views.element);
    this.element = html("div", { class: "curve" }, head, this.plot, this.#legend(), this.#caption());
    if (onSelect) this.plot.addEventListener("click", (event) => this.#selectNearest(event));
    redrawOnResize(this.plot, height, () => this.#draw());
  }

  select(index) {
    this.#selected = index;
    for (const point of this.plot.querySelectorAll(".point")) point.classList.toggle("selected", +point.dataset.index === index);
  }

  // Points crowd around the knee, where the one on top is not always the one that was meant.
  #selectNearest({ clientX, clientY }) {
    const distances = [...this.plot.querySelectorAll(".point")].map((point) => {
      const { x, y, width, height } = point.querySelector(".dot").getBoundingClientRect();
      return [Math.hypot(x + width / 2 - clientX, y + height / 2 - clientY), +point.dataset.index];
    });
    const [distance, index] = distances.sort((a, b) => a[0] - b[0])[0];
    if (distance <= FINGER_RADIUS) this.onSelect(index);
  }

  #legend() {
    const key = (kind, text) => html("span", {}, html("i", { class: `key ${kind}` }), text);
    return html(
      "div",
      { class: "legend-row" },
      [...new Set(this.onScale.map(({ format }) => format))].map((format) => key(`series ${format}`, formatName(format))),
      this.onScale.some(({ rejected }) => rejected) && key("hollow", "rejected"),
      this.onScale.some(({ estimate }) => estimate) && key("faint", "estimate"),
      this.chord && key("dashed", "chord"),
    );
  }

  #caption() {
    const { knee, goal, chord, pick } = this;
    if (!knee || !goal) return null;
    const curve = chord ? `The ${formatName(chord.format)} curve` : "This picture's curve, measured for another of its files,";
    const aim = this.#isGoalLowered ? `A dense screen hides more loss, so the goal is ${goal.toFixed(1)}.` : "That score is the goal.";
    const isOver = !pick.lossless && pick.score > goal + WELL_OVER_GOAL;
    const excess = isOver ? ` The pick scores more, since each smaller ${formatName(pick.format)} that was tried misses the goal or a threshold.` : "";
    const shortfall = pick.score < goal - 0.05 ? " A pick may fall a little short of it." : "";
    return html("p", { class: "muted caption" }, `${curve} has its knee at ${knee.toFixed(1)}. ${aim}${excess}${shortfall}`);
  }

  get #isGoalLowered() {
    return this.goal < this.knee - 0.05;
  }

  // A lossless file can be ten times the rest, and a mode that does not suit the picture can score 0. Either
  // would squeeze the curve into a corner.
  #onScale() {
    const isHopeless = ({ bytes, score }) => bytes > this.pick.bytes && score < Math.min(this.band.floor, this.pick.score) - FAR_UNDER_FLOOR;
    const hopeful = this.candidates.filter((candidate) => !isHopeless(candidate));
    const curve = hopeful.filter(({ lossless, chosen }) => chosen || !lossless);
    const reach = curve.some(({ lossless }) => !lossless) ? 1.25 * Math.max(...curve.map(({ bytes }) => bytes)) : Infinity;
    return hopeful.filter(({ bytes }) => bytes <= reach);
  }

  #offScaleText() {
    const others = this.candidates.filter((candidate) => !this.onScale.includes(candidate));
    const lossless = others.filter(({ lossless }) => lossless).map(({ bytes }) => bytes);
    const low = others.length - lossless.length;
    return [low && `${low} far under the floor ↓`, lossless.length && `lossless from ${size(Math.min(...lossless))} →`].filter(Boolean).join(" · ");
  }

  #draw() {
    const width = this.plot.clientWidth;
    const { height, band, onScale } = this;
    const metric = this.#metric;
    const chord = metric === "score" && this.chord ? [this.chord.start, this.chord.end] : [];
    const sizes = [...onScale.map(({ bytes }) => bytes), ...(this.chord ? [this.chord.start[0], this.chord.end[0]] : [])];
    const values = onScale.map((candidate) => candidate[metric]);
    const [left, right] = padded(sizes, 0.01 * Math.max(...sizes));
    const [low, high] = metric === "score" ? padded([...values, band.floor - 0.5, band.ceiling], 1) : [0, 1.15 * Math.max(...values, 2)];
    const edge = width - MARGIN.right;
    const floor = height - MARGIN.bottom;
    const x = (bytes) => MARGIN.left + ((bytes - left) / (right - left)) * (edge - MARGIN.left);
    const y = (value) => floor - ((clamp(value, low, high) - low) / (high - low)) * (floor - MARGIN.top);
    const across = (value, kind) => svg("line", { class: kind, x1: MARGIN.left, x2: edge, y1: y(value), y2: y(value) });
    const zone = (from, to, kind) => svg("rect", { class: `zone ${kind}`, x: MARGIN.left, width: edge - MARGIN.left, y: y(to), height: y(from) - y(to) });
    // Curves rise to the right, so the lower right is where a label is least in the way.
    const rule = (value, kind, text, below = false) => [
      across(value, kind), svg("text", { class: `end ${kind}-text`, x: edge - 4, y: y(value) + (below ? 12 : -4) }, text),
    ];
    const rmseZone = ({ limit: top, words, colour }, index, readings) => {
      const bottom = readings[index - 1]?.limit ?? 0;
      if (bottom >= high) return null;
      const end = index === readings.length - 1 ? high : top;
      return [zone(bottom, end, colour), y(bottom) - y(end) > 16 && svg("text", { x: MARGIN.left + 5, y: y(bottom) - 5 }, words)];
    };
    const isGoalAtFloor = this.#isGoalLowered && y(band.floor) - y(this.goal) < 1;
    const floorName = band.floor === band.ceiling ? "target" : isGoalAtFloor ? "goal and floor" : "floor";
    const thresholds = metric === "score"
      ? [
        zone(band.floor, band.ceiling, "band"),
        rule(band.floor, "limit", `${floorName} ${band.floor}`, true),
        this.knee && rule(this.knee, "knee", `knee ${this.knee.toFixed(1)}`),
        this.goal && this.#isGoalLowered && !isGoalAtFloor && rule(this.goal, "goal", `goal ${this.goal.toFixed(1)}`, y(band.floor) - y(this.goal) > 16),
      ]
      : [METRICS.rmse.readings.map(rmseZone), band.max_rmse <= high && rule(band.max_rmse, "limit", `limit ${band.max_rmse}`)];

    show(this.plot, svg(
      "svg",
      { width, height, role: "group", "aria-label": `Size against ${METRICS[metric].label} of each candidate` },
      ticks(low, high, 6).filter((value) => metric !== "score" || value <= 100).map((value) => [
        across(value, "grid"), svg("text", { class: "end", x: MARGIN.left - 7, y: y(value) + 4 }, String(value)),
      ]),
      ticks(Math.max(left, 0), right, Math.max(width / 80, 3)).filter((bytes) => x(bytes) < width - 22).map((bytes) =>
        svg("text", { class: "middle", x: x(bytes), y: height - 7 }, size(bytes).replace(/\.0+\b/, ""))),
      chord.length > 0 && svg("polyline", { class: "chord", points: chord.map(([bytes, score]) => [x(bytes), y(score)]).join(" ") }),
      thresholds.flat(),
      this.#lines(onScale).map((line) => svg("polyline", {
        class: `series ${line[0].format}${line[0].estimate ? " faint" : ""}`,
        points: line.map((candidate) => [x(candidate.bytes), y(candidate[metric])]).join(" "),
      })),
      svg("text", { class: "end", x: edge, y: 12 }, this.#offScaleText()),
      // The pick is drawn last, so that no neighbour covers it.
      [...onScale].sort((a, b) => a.chosen - b.chosen).map((candidate) => this.#point(candidate, x(candidate.bytes), y(candidate[metric]))),
    ));
    this.select(this.#selected);
  }

  // One line for each way of encoding: a palette and a lossy WebP lie on different curves.
  #lines(candidates) {
    const lines = new Map();
    for (const candidate of candidates.filter(({ lossless }) => !lossless).sort((a, b) => a.bytes - b.bytes)) {
      const mode = [candidate.format, Boolean(candidate.estimate), candidate.variant.replace(/^\d+ colours.*/, "palette")].join();
      lines.set(mode, [...(lines.get(mode) ?? []), candidate]);
    }
    return [...lines.values()].filter(({ length }) => length > 1);
  }

  #point(candidate, x, y) {
    const { format, bytes, score, rmse, rejected, chosen, estimate } = candidate;
    const index = this.candidates.indexOf(candidate);
    const facts = `${candidateName(candidate)}: ${size(bytes)}, score ${score.toFixed(1)}, RMSE ${rmse.toFixed(2)}`;
    const description = [facts, estimate && "estimate", rejected && `rejected: ${rejected}`].filter(Boolean).join("; ");
    const kinds = ["point", "series", format, rejected && "rejected", chosen && "chosen", estimate && "faint"];
    return svg(
      "g",
      {
        class: kinds.filter(Boolean).join(" "), "data-index": index, transform: `translate(${x} ${y})`,
        ...(this.onSelect && { role: "button", "aria-label": description, ...pressable(() => this.onSelect(index)) }),
      },
      svg("title", {}, description),
      svg("circle", { class: "halo", r: 10 }),
      svg("circle", { class: "dot", r: chosen ? 6 : 4 }),
      chosen && svg("text", { class: "middle pick", y: -14 }, "pick"),
    );
  }
}
