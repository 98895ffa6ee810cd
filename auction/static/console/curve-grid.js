// The curve grid: it grows to take what is pasted, and charts the row that is in use. console.js does the pasting.
"use strict";
(() => {
  const form = document.getElementById("grid");
  const [priceRow, ...periodRows] = form.querySelector("tbody").rows;
  const box = document.querySelector(".chart");
  const inputsOf = (row) => [...row.querySelectorAll("input")];
  const firstRowWith = (test) => periodRows.find((row) => inputsOf(row).some(test));
  let chosen = firstRowWith((input) => input.autofocus) ?? firstRowWith((input) => input.value) ?? periodRows[0];

  function addPrices(count) {
    const width = inputsOf(priceRow).length;
    if (width + count > Number(form.dataset.maxPrices)) return;
    for (const row of [priceRow, ...periodRows]) {
      const { name, ariaLabel } = inputsOf(row)[0];
      for (let column = width + 1; column <= width + count; column++) {
        const input = Object.assign(document.createElement("input"), { name, ariaLabel: ariaLabel.replace(/\d+$/, column) });
        input.dataset.saved = "";
        row.insertCell().append(input);
      }
    }
  }

  function write(input, text) {
    input.value = text;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  }

  // Only for the chart: the server decides what a cell says.
  function numberIn(input) {
    const text = input.value.replace(/\s/g, "").replace("−", "-").replace(",", ".");
    return text ? Number(text) : NaN;
  }

  function pointsOf(row) {
    const prices = inputsOf(priceRow).map(numberIn);
    const points = inputsOf(row).map((input, column) => [prices[column], numberIn(input)]);
    return points.filter((point) => point.every(Number.isFinite)).sort(([one], [other]) => one - other);
  }

  // As auction/order_types/curves.py reads them: nothing is bought above the last price, or sold below the first.
  function cornersOf(points, isLinear) {
    const bought = (at) => Math.max(points[at]?.[1] ?? 0, 0);
    const sold = (at) => Math.min(points[at]?.[1] ?? 0, 0);
    const last = points.length - 1;
    if (isLinear) return [[points[0][0], bought(0)], ...points, [points[last][0], sold(last)]];
    return points.flatMap(([price], at) => [[price, bought(at) + sold(at - 1)], [price, bought(at + 1) + sold(at)]]);
  }

  function withMargin(values) {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = (high - low) / 10 || 10;
    return [low - margin, high + margin];
  }

  // A first or last price at the market's limit would squeeze all the others into one line.
  function pricesInView(prices) {
    const inner = prices.slice(1, -1);
    if (inner.length < 2) return prices;
    const reach = 3 * (inner.at(-1) - inner[0]);
    return prices.filter((price) => price >= inner[0] - reach && price <= inner.at(-1) + reach);
  }

  function draw() {
    const script = box.querySelector("script");
    const chart = JSON.parse(script.textContent);
    const points = pointsOf(chosen);
    const start = chosen.cells[0].textContent;
    let corners = [];
    Object.assign(chart, { x: [0, 100], y: [-10, 10] });
    if (points.length) {
      const prices = points.map(([price]) => price);
      const [lowest, highest] = withMargin(prices);
      corners = cornersOf(points, form.elements.shape.value === "linear");
      corners = [[lowest, corners[0][1]], ...corners, [highest, corners.at(-1)[1]]];
      chart.x = withMargin(pricesInView(prices));
      chart.y = withMargin([0, ...corners.map(([, mw]) => mw)]);
    }
    Object.assign(chart.lines[0], { x: corners.map(([price]) => price), values: corners.map(([, mw]) => mw) });
    script.textContent = JSON.stringify(chart);
    document.getElementById("charted").textContent = points.length ? `The curve at ${start}` : `No curve at ${start}`;
    for (const row of periodRows) row.classList.toggle("chosen", row === chosen);
    box.dispatchEvent(new Event("chart:changed", { bubbles: true }));
  }

  let frame = 0;
  function drawSoon() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  }

  form.addEventListener("input", drawSoon);
  form.addEventListener("focusin", ({ target }) => {
    const row = target.closest("tr");
    if (!periodRows.includes(row)) return;
    chosen = row;
    drawSoon();
  });
  form.addEventListener("paste", ({ target, clipboardData }) => {
    if (!target.matches(".sheet input:read-write")) return;
    const width = Math.max(...clipboardData.getData("text").split("\n").map((line) => line.split("\t").length));
    const cell = target.closest("td");
    addPrices(cell.cellIndex + width - cell.parentElement.cells.length);
  });
  document.getElementById("more-prices")?.addEventListener("click", () => {
    addPrices(1);
    inputsOf(priceRow).at(-1).focus();
  });
  document.getElementById("fill-down")?.addEventListener("click", () => {
    const texts = inputsOf(chosen).map((input) => input.value);
    for (const row of periodRows.slice(periodRows.indexOf(chosen) + 1)) {
      inputsOf(row).forEach((input, column) => write(input, texts[column]));
    }
  });
  document.getElementById("clear-grid")?.addEventListener("click", () => {
    for (const input of periodRows.flatMap(inputsOf)) write(input, "");
  });
  // The picker must never name one portfolio above the grid of another.
  document.querySelector("select[name=portfolio]")?.addEventListener("change", ({ target }) => {
    target.form.submit();
    target.form.reset();
  });
  drawSoon();
})();
