// Draws each `.chart` from the JSON inside it: see auction/web/console/widgets/charts.py.
"use strict";
(() => {
  const HEIGHT = 310;
  const DASHES = [[], [7, 4], [2, 3]]; // so that colour is not all that tells two lines apart
  const css = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
  const figure = (value, most, least = 0) =>
    value == null ? "" : value.toLocaleString("en-GB", { minimumFractionDigits: least, maximumFractionDigits: most });
  const colourOf = (line, at) => css(line.is_limit ? "--soft" : `--s${at % 12}`);
  const font = () => `12px ${css("--sans")}`;

  function axis(label, more) {
    const quiet = { stroke: css("--faint"), width: 1 };
    return { label, stroke: css("--soft"), font: font(), labelFont: font(), labelSize: 18, grid: quiet, ticks: quiet, ...more };
  }

  function options(box, chart) {
    const widest = (values) => Math.max(0, ...(values ?? []).map((text) => text.length));
    const numbers = (_, splits) => splits.map((value) => figure(value, 3));
    const size = (_, values) => 22 + 7 * widest(values);
    const rightUnit = chart.lines.find((line) => line.right_unit)?.right_unit;
    const rightAxis = axis(rightUnit, { values: numbers, size, scale: "right", side: 1, grid: { show: false } });
    return {
      width: box.clientWidth - 14,
      height: HEIGHT,
      padding: [10, rightUnit ? 0 : 24, 0, 0],
      scales: { x: { time: false }, y: {} },
      cursor: { points: { show: false } },
      axes: [
        axis(chart.x_label, { size: 30, space: 80, values: numbers }),
        axis(chart.y_label, { values: numbers, size }),
        ...(rightUnit ? [rightAxis] : []),
      ],
      series: [{ label: " ", value: (_, value) => (value == null ? "" : `${figure(value, 2)} s`) }, ...chart.lines.map((line, at) => ({
        label: line.label,
        scale: line.right_unit ? "right" : "y",
        stroke: colourOf(line, at),
        width: line.is_limit ? 1.25 : 2,
        dash: (line.is_limit ? DASHES[2] : DASHES[at % 3]).map((length) => length * devicePixelRatio),
        paths: uPlot.paths.stepped({ align: 1 }),
        points: { show: false },
        value: (_, value) => figure(value, line.decimals ?? chart.decimals, line.decimals ?? chart.decimals),
      }))],
      legend: { markers: { dash: (_, at) => (chart.lines[at - 1]?.is_limit ? "dotted" : ["solid", "dashed", "dotted"][(at - 1) % 3]) } },
    };
  }

  function mark(plot, x, y, colour) {
    const { ctx } = plot;
    ctx.beginPath();
    ctx.setLineDash([]);
    ctx.arc(plot.valToPos(x, "x", true), plot.valToPos(y, "y", true), 4.5 * devicePixelRatio, 0, 2 * Math.PI);
    Object.assign(ctx, { fillStyle: colour, strokeStyle: css("--panel"), lineWidth: 1.5 * devicePixelRatio });
    ctx.fill();
    ctx.stroke();
  }

  // A line through these corners. A corner without a value lifts the pen.
  function through(plot, corners, scale = "y") {
    const stroke = new Path2D();
    const clip = new Path2D();
    corners.forEach(([x, y], at) => {
      if (y == null) return;
      const move = corners[at - 1]?.[1] == null ? "moveTo" : "lineTo";
      stroke[move](plot.valToPos(x, "x", true), plot.valToPos(y, scale, true));
    });
    const { left, top, width, height } = plot.bbox;
    clip.rect(left, top - devicePixelRatio, width, height + 2 * devicePixelRatio);
    return { stroke, clip, fill: null, flags: 0 };
  }

  const KINDS = {
    // A value holds through its period. uPlot's own steps would leave out the last one before a period without a value.
    periods(settings, chart) {
      const starts = chart.starts;
      settings.series[0] = { label: " ", value: (_, at) => (at == null ? "" : starts[Math.min(at, starts.length - 1)]) };
      Object.assign(settings.axes[0], {
        space: 56,
        incrs: [1, 2, 4, 8, 12, 24, 48, 96, 192, 384],
        values: (_, splits) => splits.map((at) => starts[at] ?? ""),
      });
      settings.series.slice(1).forEach((series, at) => {
        const corners = chart.lines[at].values.flatMap((value, period) => [[period, value], [period + 1, value]]);
        series.paths = (plot) => through(plot, corners, series.scale);
      });
      settings.cursor.dataIdx = (plot, _, __, x) => Math.max(0, Math.floor(x));
      return [[...starts.keys(), starts.length], ...chart.lines.map(({ values }) => [...values, values.at(-1)])];
    },

    steps(settings, chart) {
      for (const series of settings.series.slice(1)) series.spanGaps = true;
      settings.scales.x.range = (_, __, last) => [0, Math.max(last * 1.02, 0.1)];
      settings.hooks = { draw: [(plot) => chart.marks.forEach(([x, y]) => mark(plot, x, y, css("--s0")))] };
      return [chart.x, ...chart.lines.map((line) => line.values)];
    },

    // Each curve has its own corners, and may rise straight up.
    curves(settings, chart) {
      const price = chart.marks[0]?.[1];
      settings.scales = { x: { time: false, range: () => chart.x }, y: { range: () => chart.y } };
      settings.cursor = { show: false };
      settings.legend.live = false;
      settings.series.slice(1).forEach((series, at) => {
        const { x, values } = chart.lines[at];
        series.paths = (plot) => through(plot, x.map((each, corner) => [each, values[corner]]));
      });
      settings.hooks = { draw: [(plot) => {
        if (price == null) return;
        const { ctx, bbox } = plot, y = plot.valToPos(price, "y", true);
        ctx.save();
        Object.assign(ctx, { strokeStyle: css("--ink"), lineWidth: devicePixelRatio, fillStyle: css("--ink") });
        ctx.setLineDash([3 * devicePixelRatio, 3 * devicePixelRatio]);
        ctx.stroke(new Path2D(`M${bbox.left} ${y}H${bbox.left + bbox.width}`));
        Object.assign(ctx, { font: `600 ${12 * devicePixelRatio}px ${css("--sans")}`, textAlign: "left", textBaseline: "bottom" });
        ctx.fillText(chart.mark_label, bbox.left + 6 * devicePixelRatio, y - 4 * devicePixelRatio);
        chart.marks.forEach(([each], at) => mark(plot, each, price, css(`--s${at}`)));
        ctx.restore();
      }] };
      return [chart.x, ...chart.lines.map(() => chart.y)];
    },
  };

  function draw(box) {
    box.plot?.destroy();
    const chart = JSON.parse(box.querySelector("script").textContent), settings = options(box, chart);
    box.plot = new uPlot(settings, KINDS[chart.kind](settings, chart), box);
  }

  const drawAll = (root) => root.querySelectorAll(".chart").forEach(draw);
  htmx.onLoad(drawAll);
  document.addEventListener("chart:changed", ({ target }) => draw(target));
  // A diagram that is wider than a phone starts at its middle.
  htmx.onLoad((root) => root.querySelectorAll(".map").forEach((map) => { map.scrollLeft = (map.scrollWidth - map.clientWidth) / 2; }));
  document.fonts.addEventListener("loadingdone", () => drawAll(document));
  addEventListener("resize", () => drawAll(document));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawAll(document));
  document.addEventListener("htmx:beforeCleanupElement", ({ target }) => target.plot?.destroy());
})();
