// The report's pager. Users' text is only ever set as text, and nothing leaves the page.
"use strict";
(() => {
  const part = (name) => document.querySelector(`[data-review="${name}"]`);
  const data = JSON.parse(part("data").textContent);
  const everything = data.waves.flatMap((wave) => wave.paths.map((path) => ({ ...path, wave })));
  // Marks outlive a reload, until the study has been run with another list.
  const storageKey = `seisgpu ${location.pathname}`, standing = JSON.stringify(data.rules);
  let rules = data.rules, shown = everything, at = 0;
  try {
    const stored = JSON.parse(localStorage.getItem(storageKey));
    if (stored.standing === standing) rules = stored.rules;
  } catch { /* there are none, or the browser keeps none for files */ }

  const isNamed = (name, station) =>
    [station, station.split(".").pop()].some((x) => x.toUpperCase() === name.toUpperCase());
  function covers(rule, path) {
    const [first, second] = rule.names, [a, b] = path.names;
    const fits = (x, y) => isNamed(first, x) && (!second || isNamed(second, y));
    return (!rule.wave || rule.wave[0] === path.wave.name[0]) && (fits(a, b) || fits(b, a));
  }
  const isWithin = (rule, period) =>
    period >= (rule.min ?? 0) * 0.9999 && period <= (rule.max ?? Infinity) * 1.0001;

  function setRules(changed) {
    rules = changed;
    try { localStorage.setItem(storageKey, JSON.stringify({ standing, rules })); } catch { /* as above */ }
    show();
  }

  // `ends` are the stations of the path to reject: both, or one with all its paths.
  function toggle(ends) {
    const path = shown[at];
    if (!path) return;
    const limits = ["min", "max"].map((x) => (part(x).value === "" ? null : Number(part(x).value)));
    if (!limits.includes(null)) limits.sort((a, b) => a - b);
    const [min, max] = limits.map((x) => (x === null ? null : Math.abs(x)));
    const wave = data.waves.length > 1 ? path.wave.name : "";
    const [names, cells] = ["names", "cells"].map((x) => [0, 1].map((i) => path[x][ends[i]] ?? ""));
    const rule = { names, cells: [...cells, wave, ""], wave, min, max };
    const key = (x) => JSON.stringify([x.names, x.wave, x.min, x.max]);
    const others = rules.filter((x) => key(x) !== key(rule));
    setRules(others.length < rules.length ? others : [...rules, rule]);
  }

  function save() {
    const rows = rules.map(({ cells, min, max }) =>
      [cells[0], cells[1], min ?? "", max ?? "", cells[2], cells[3]].join(","));
    const text = ["station1,station2,period_min_s,period_max_s,wave,note", ...rows, ""].join("\n");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    link.download = "rejects.csv";
    link.click();
  }

  // A canvas with axes. Returns its context, and functions from values to pixels.
  function frame(name, [left, right], [low, high], xLabel, yLabel, isLog) {
    const canvas = part(name), pen = canvas.getContext("2d"), scale = isLog ? Math.log : (x) => x;
    const width = canvas.width - 70, height = canvas.height - 50;
    const x = (v) => 60 + (width * (scale(v) - scale(left))) / (scale(right) - scale(left));
    const y = (v) => 8 + (height * (high - v)) / (high - low);
    pen.reset();
    Object.assign(pen, { font: "13px sans-serif", textAlign: "center" });
    for (const v of ticks(left, right, isLog)) pen.fillText(v, x(v), height + 24);
    pen.fillText(xLabel, 60 + width / 2, height + 44);
    for (const v of yLabel ? ticks(low, high) : []) pen.fillText(v, 42, y(v) + 4);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(yLabel, -height / 2, 14);
    pen.restore();
    pen.rect(60, 8, width, height);
    pen.stroke();
    pen.clip();
    return { pen, x, y };
  }

  function ticks(low, high, isLog) {
    const found = [], decade = (v) => 10 ** Math.floor(Math.log10(v));
    if (isLog && high > 4 * low) {
      for (let v = decade(low); v < high; v *= 10) found.push(v, 2 * v, 3 * v, 5 * v);
    } else {
      const least = (high - low) / 7;
      const step = [1, 2, 5, 10].map((v) => v * decade(least)).find((v) => v >= least);
      for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(n * step);
    }
    return found.filter((v) => v >= low && v <= high).map((v) => Number(v.toPrecision(4)));
  }

  function line({ pen, x, y }, xs, ys, colour) {
    pen.beginPath();
    xs.forEach((v, i) => ys[i] !== null && pen[(ys[i - 1] ?? null) === null ? "moveTo" : "lineTo"](x(v), y(ys[i])));
    pen.strokeStyle = colour;
    pen.stroke();
  }

  function dots({ pen, x, y }, path, name, colour, isKept) {
    path.wave.periods.forEach((period, i) => {
      if (path[name][i] === null) return;
      pen.beginPath();
      pen.arc(x(period), y(path[name][i]), 4, 0, 2 * Math.PI);
      pen.strokeStyle = pen.fillStyle = colour;
      pen[isKept[i] ? "fill" : "stroke"]();
    });
  }

  // Each period's power at the times of a range of velocities, through a Gaussian wavelet.
  function drawImage({ pen, x, y }, path, trace) {
    const middle = trace.length / 2, { band, window: [slow, fast] } = path.wave;
    const [causal, acausal] = { both: [1, 1], positive: [1, 0], negative: [0, 1] }[part("lags").value];
    const columns = 50, rows = 70, ratio = (band[1] / band[0]) ** (1 / columns), step = (fast - slow) / rows;
    for (let column = 0; column < columns; column++) {
      const period = band[0] * ratio ** (column + 0.5), cycles = (2 * path.km) / (slow + fast) / period;
      if (period < 2.2 * path.step) continue;
      const width = (Math.sqrt(Math.min(Math.max(4.7 * Math.sqrt(cycles), 8), 50)) * period) / Math.PI;
      const powers = Array.from({ length: rows }, (_, row) => {
        const time = path.km / (slow + step * (row + 0.5));
        const last = Math.min(middle - 1, (time + 3 * width) / path.step);
        let real = 0, imaginary = 0;
        for (let k = Math.max(0, Math.ceil((time - 3 * width) / path.step)); k <= last; k++) {
          const sample = causal * trace[middle + k] + acausal * trace[middle - k];
          const weighted = sample * Math.exp(-(((k * path.step - time) / width) ** 2));
          real += weighted * Math.cos((2 * Math.PI * k * path.step) / period);
          imaginary += weighted * Math.sin((2 * Math.PI * k * path.step) / period);
        }
        return real ** 2 + imaginary ** 2;
      });
      const peak = Math.max(...powers) || 1, left = x(period / ratio ** 0.5);
      powers.forEach((power, row) => {
        const top = y(slow + step * (row + 1));
        pen.fillStyle = `hsl(0 0% ${100 - (85 * power) / peak}%)`;
        pen.fillRect(left, top, x(period * ratio ** 0.5) - left + 1, y(slow + step * row) - top + 1);
      });
    }
  }

  function draw(path, isKept) {
    const { periods, band, window: speeds, median } = path.wave;
    const trace = Int8Array.from(atob(path.trace ?? ""), (letter) => letter.charCodeAt(0));
    const reach = (trace.length / 2) * path.step || 1;
    const lags = Array.from(trace, (_, k) => k * path.step - reach);
    const stack = frame("stack", [-reach, reach], [-135, 135], "Lag (s), whitened", "");
    line(stack, lags, Array.from(trace), "black");
    const image = frame("image", band, speeds, "Period (s)", "Group velocity (km/s)", true);
    if (trace.length) drawImage(image, path, trace);
    dots(image, path, "group", "#e8590c", isKept);
    const phase = frame("phase", band, speeds, "Period (s)", "Phase velocity (km/s)", true);
    for (let more = -8; more <= 8; more++) {
      const branch = path.cycles.map((n, i) => (n !== null && n + more > 0.2 ? path.km / periods[i] / (n + more) : null));
      line(phase, periods, branch, "#aaa");
    }
    line(phase, periods, median, "#009e73");
    dots(phase, path, "phase", "#0b5cad", isKept);
  }

  function listRules(own) {
    part("rules").replaceChildren(...own.map((rule) => {
      const button = document.createElement("button");
      const isWhole = rule.min === null && rule.max === null;
      const periods = isWhole ? "every period" : `${rule.min ?? 0} to ${rule.max ?? "∞"} s`;
      button.textContent = `Rejected: ${rule.names.filter(Boolean).join(" to ")}, ${periods}. Undo`;
      button.onclick = () => setRules(rules.filter((x) => x !== rule));
      return button;
    }));
  }

  function show() {
    const path = shown[at];
    part("place").textContent = path ? `${at + 1} of ${shown.length}` : "No such path";
    part("save").textContent = `Save rejects.csv (${rules.length})`;
    if (!path) return;
    const own = rules.filter((rule) => covers(rule, path)), { periods, statuses, name } = path.wave;
    const isKept = periods.map((x, i) => path.status[i] === 0 && !own.some((rule) => isWithin(rule, x)));
    const length = path.km < 1 ? `${(1000 * path.km).toFixed(1)} m` : `${path.km.toPrecision(4)} km`;
    part("title").textContent = `${path.names.join(" to ")}, ${length}, ${name} waves`;
    part("fates").textContent = statuses
      .map((status, code) => [status, periods.filter((_, i) => path.status[i] === code)])
      .filter(([, found]) => found.length)
      .map(([status, found]) => `${status}: ${found.map((x) => Number(x.toPrecision(3))).join(", ")} s`)
      .join(". ");
    path.names.forEach((station, end) => (part(`station${end}`).textContent = `Reject all of ${station}`));
    listRules(own);
    draw(path, isKept);
  }

  function turn(by) {
    at = (at + by + shown.length) % shown.length || 0;
    show();
  }

  function choose() {
    const words = part("find").value.toUpperCase().split(/[\s_]+/);
    shown = everything.filter((path) => words.every((x) => path.names.join(" ").toUpperCase().includes(x)));
    if (part("order").value === "distance") shown.sort((a, b) => a.km - b.km);
    if (part("order").value === "name") shown.sort((a, b) => `${a.names}`.localeCompare(`${b.names}`));
    at = 0;
    show();
  }

  const keys = { ArrowLeft: () => turn(-1), ArrowRight: () => turn(1), x: () => toggle([0, 1]) };
  part("previous").onclick = keys.ArrowLeft;
  part("next").onclick = keys.ArrowRight;
  part("reject").onclick = keys.x;
  for (const end of [0, 1]) part(`station${end}`).onclick = () => toggle([end]);
  part("save").onclick = save;
  part("find").oninput = part("order").onchange = choose;
  part("lags").onchange = show;
  addEventListener("keydown", (event) => {
    const box = part("image").getBoundingClientRect(), isInView = box.bottom > 0 && box.top < innerHeight;
    const isTyping = event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey;
    if (isInView && !isTyping) keys[event.key]?.();
  });
  show();
})();
