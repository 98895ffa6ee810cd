// Clocks, live pages and small conveniences. The forms that write also work without this file.
"use strict";
(() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const aheadMs = Date.parse(document.body.dataset.now) - Date.now(); // the server's clock decides
  const two = (number) => String(number).padStart(2, "0");
  const wall = new Intl.DateTimeFormat("en-GB", {
    timeZone: document.body.dataset.timezone, hour: "2-digit", minute: "2-digit", second: "2-digit",
  });

  function span(seconds) {
    const hours = Math.floor(seconds / 3600);
    if (hours >= 48) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
    return `${two(hours)}:${two(Math.floor(seconds / 60) % 60)}:${two(seconds % 60)}`;
  }

  function show(element, text) {
    if (element.textContent !== text) element.textContent = text;
  }

  function tick() {
    const now = Date.now() + aheadMs;
    for (const clock of all("[data-clock]")) show(clock, wall.format(now));
    for (const counter of all("[data-until]")) {
      const left = Math.ceil((Date.parse(counter.dataset.until) - now) / 1000);
      show(counter, left < 0 ? `${span(-left)} late` : span(left));
      counter.className = left < 0 ? "late" : left < 900 ? "soon" : "";
    }
  }
  setInterval(tick, 250);
  htmx.onLoad(tick);

  // A live page says what it has, keeps what the reader opened or scrolled, and warns when it is stale.
  let kept = null;
  const focusable = () => all("#live a, #live button, #live summary, #live [tabindex]");
  document.addEventListener("htmx:configRequest", ({ detail }) => {
    if (detail.elt.dataset.seen) detail.headers["X-Seen"] = detail.elt.dataset.seen;
  });
  document.addEventListener("htmx:beforeSwap", ({ detail }) => {
    if (detail.target.id !== "live" || !detail.shouldSwap) return;
    if (document.querySelector("#live :is(a, button, summary):active")) {
      detail.shouldSwap = false; // a click is lost if its target is replaced meanwhile; the next answer will do
      return;
    }
    const active = document.activeElement;
    kept = {
      open: all("#live details").map((one) => one.open),
      scrolled: all("#live .scroll").map((one) => [one.scrollLeft, one.scrollTop]),
      focused: focusable().includes(active) ? active.textContent : null,
    };
  });
  document.addEventListener("htmx:afterSwap", () => {
    if (!kept) return;
    all("#live details").forEach((one, at) => { one.open = kept.open[at] ?? one.open; });
    all("#live .scroll").forEach((one, at) => one.scrollTo(...(kept.scrolled[at] ?? [0, 0])));
    focusable().find((one) => one.textContent === kept.focused)?.focus({ preventScroll: true });
    kept = null;
  });
  document.addEventListener("htmx:afterRequest", ({ detail }) => {
    const status = detail.xhr.status;
    if (status || detail.elt.id === "live") document.getElementById("offline").hidden = status > 0 && status < 500;
  });
  document.addEventListener("htmx:sendError", ({ detail }) => {
    if (detail.elt.matches("[hx-post]")) sayWhy(detail, NO_ANSWER);
    else document.getElementById("offline").hidden = false;
  });

  // htmx drops an answer that is an error, so its reason is taken from the error page.
  const NO_ANSWER = "No answer came, so this may not have arrived. If the file has changed, choose it again. "
    + "Otherwise submit once more: it counts only once.";
  function sayWhy({ target }, text) {
    const note = Object.assign(document.createElement("p"), { className: "note bad", role: "alert", textContent: text });
    target.querySelector(":scope > p[role=alert]")?.remove();
    target.prepend(note);
  }
  document.addEventListener("htmx:responseError", ({ detail }) => {
    if (detail.elt.id === "live") return;
    const page = new DOMParser().parseFromString(detail.xhr.responseText, "text/html");
    const said = all("main h1, main p", page).map((one) => one.textContent.trim().replace(/\.?$/, ".")).join(" ");
    sayWhy(detail, said || `The server refused this: ${detail.xhr.status} ${detail.xhr.statusText}.`);
  });

  document.addEventListener("click", ({ target }) => {
    if (target.matches("[hx-post] input[type=file]")) {
      target.value = ""; // or choosing a mended file of the same name would not count as a change
      document.getElementById("preview").replaceChildren();
    }
    const cell = target.closest(".heat td");
    if (cell) location.assign(`${cell.parentElement.querySelector("a").href}&period=${cell.cellIndex}`);
  });
  document.addEventListener("input", ({ target }) => {
    if (target.dataset.labels) target.form.querySelector("output").value = target.dataset.labels.split(",")[target.value - 1];
    if (target.matches(".sheet input")) target.classList.toggle("edited", target.value !== target.dataset.saved);
    if (target.dataset.instead) target.form.elements[target.dataset.instead].value = "";
  });

  // A grid takes a range pasted from a spreadsheet. Enter and the arrows move up and down.
  function beside(input, down, right) {
    const cell = input.closest("td"), rows = cell.closest("tbody").rows;
    return rows[cell.parentElement.sectionRowIndex + down]?.cells[cell.cellIndex + right]?.querySelector("input");
  }
  document.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text").replace(/[\r\n]+$/, "");
    if (!event.target.matches(".sheet input:read-write") || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    const rows = text.split(/\r?\n/).map((row) => row.split("\t"));
    const width = Math.max(...rows.map((row) => row.length));
    const refusal = document.getElementById("paste-refused");
    refusal.hidden = Boolean(beside(event.target, rows.length - 1, width - 1));
    if (!refusal.hidden) {
      const cell = event.target.closest("td");
      const rowsLeft = cell.closest("tbody").rows.length - cell.parentElement.sectionRowIndex;
      const columnsLeft = cell.parentElement.cells.length - cell.cellIndex;
      refusal.textContent = `Nothing was pasted. The range is ${rows.length} × ${width} cells (rows × columns), `
        + `and from this cell the grid has ${rowsLeft} × ${columnsLeft}.`;
      refusal.scrollIntoView({ block: "nearest" });
      return;
    }
    rows.forEach((row, down) => row.forEach((value, right) => {
      const input = beside(event.target, down, right);
      input.value = value.trim();
      input.dispatchEvent(new Event("input", { bubbles: true }));
    }));
  });

  // If a save finds the session ended, the tab keeps the edited cells until the login has led back to their grid.
  const UNSAVED = "unsaved cells";
  const owner = `${document.body.dataset.account} ${location.pathname}${location.search}`;
  let isSaving = false;
  document.addEventListener("submit", ({ target }) => {
    isSaving = target.id === "grid";
    if (!isSaving) return;
    const cells = all(".sheet .edited").map(({ ariaLabel, dataset, value }) => ({ ariaLabel, saved: dataset.saved, value }));
    sessionStorage.setItem(UNSAVED, JSON.stringify({ owner, cells }));
  });
  function putBack(cells) {
    const inputs = new Map(all(".sheet input:read-write").map((input) => [input.ariaLabel, input]));
    const isAsLeft = cells.every((cell) => inputs.get(cell.ariaLabel)?.dataset.saved === cell.saved);
    for (const cell of isAsLeft ? cells : []) {
      inputs.get(cell.ariaLabel).value = cell.value;
      inputs.get(cell.ariaLabel).dispatchEvent(new Event("input", { bubbles: true }));
    }
    const typed = cells.map((cell) => `${cell.ariaLabel}: ${cell.value || "empty"}`).join("; ");
    sayWhy({ target: document.getElementById("grid") }, isAsLeft
      ? "Your cells are back as you typed them. They are not saved yet."
      : `Your cells were not saved, and the grid is no longer as you left it. You typed ${typed}.`);
  }
  addEventListener("load", () => {
    const { login } = document.body.dataset;
    if (location.pathname === login) return;
    const unsaved = JSON.parse(sessionStorage.getItem(UNSAVED));
    sessionStorage.removeItem(UNSAVED);
    const isBack = unsaved?.owner === owner && document.referrer.startsWith(location.origin + login);
    if (isBack && unsaved.cells.length && document.getElementById("grid")) putBack(unsaved.cells);
  });
  addEventListener("beforeunload", (event) => {
    if (!isSaving && document.querySelector(".sheet .edited")) event.preventDefault();
  });
  document.addEventListener("keydown", (event) => {
    const down = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!down || !event.target.matches(".sheet input")) return;
    event.preventDefault();
    const next = beside(event.target, down, 0);
    next?.focus();
    next?.select();
  });
})();
