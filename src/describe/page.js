"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const pane = document.getElementById("diagram");
const svg = pane.querySelector("svg");
const search = document.getElementById("search");
const cards = all(".card");
const edges = all(".edge");
const searchable = (element) => ({ element, text: element.textContent.toLowerCase() });
const tables = all("section").map((section) => ({
  section,
  about: searchable(section.querySelector(".about")),
  rows: all("tbody tr", section).map(searchable),
}));
let scale = 1;

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// A row stays if each word is in it or in its table's heading.
function filter() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  let columns = 0;
  for (const { section, about, rows } of tables) {
    const missing = words.filter((word) => !about.text.includes(word));
    for (const row of rows) row.element.hidden = !missing.every((word) => row.text.includes(word));
    const shown = rows.filter((row) => !row.element.hidden).length;
    section.hidden = shown === 0 && missing.length > 0;
    columns += shown;
  }
  for (const card of cards) card.classList.toggle("unmatched", tables[card.dataset.table].section.hidden);
  const shown = tables.filter(({ section }) => !section.hidden).length;
  document.getElementById("found").value = words.length ? `${counted(columns, "column")} in ${counted(shown, "table")}` : "";
}

// Marks the table that the address names, in both halves of the page.
function choose() {
  const chosen = location.hash.replace("#table-", "");
  const related = new Set();
  for (const edge of edges) {
    const { from, to } = edge.dataset;
    if (edge.classList.toggle("related", from === chosen || to === chosen)) related.add(from).add(to);
  }
  for (const element of all("[data-table]")) {
    element.classList.toggle("chosen", element.dataset.table === chosen);
    element.classList.toggle("related", related.has(element.dataset.table) && element.dataset.table !== chosen);
  }
  const section = document.querySelector("section.chosen");
  if (!section) return;
  if (section.hidden) {
    search.value = "";
    filter();
  }
  section.scrollIntoView();
  reveal(document.querySelector(".card.chosen"));
}

function reveal(card) {
  const [box, view] = [card.getBoundingClientRect(), pane.getBoundingClientRect()];
  if (box.top < view.top || box.bottom > view.bottom || box.left < view.left || box.right > view.right) {
    card.scrollIntoView({ block: "center", inline: "center" });
  }
}

// Keeps the middle of the view where it is.
function zoom(wanted) {
  const { width, height } = svg.viewBox.baseVal;
  const factor = Math.min(Math.max(wanted, 0.02), 3) / scale;
  const left = (pane.scrollLeft + pane.clientWidth / 2) * factor - pane.clientWidth / 2;
  const top = (pane.scrollTop + pane.clientHeight / 2) * factor - pane.clientHeight / 2;
  scale *= factor;
  svg.setAttribute("width", width * scale);
  svg.setAttribute("height", height * scale);
  pane.scrollTo(left, top);
}

const fittingScale = () => Math.min(1, pane.clientWidth / svg.viewBox.baseVal.width);

document.getElementById("smaller").addEventListener("click", () => zoom(scale / 1.25));
document.getElementById("larger").addEventListener("click", () => zoom(scale * 1.25));
document.getElementById("fit").addEventListener("click", () => zoom(fittingScale()));
pane.addEventListener("mousemove", (event) => {
  if (event.buttons === 1 && event.target.closest("svg")) pane.scrollBy(-event.movementX, -event.movementY);
});
search.addEventListener("input", filter);
addEventListener("hashchange", choose);

zoom(Math.max(fittingScale(), 0.8));
pane.scrollTo(0, 0);
filter();
choose();
