// The page of a site: what a visitor loads before and after, and what was left undone.

const FIRST_ROWS = 25;
const VISITORS = { desktop: "Desktop, 1350 px at 1×", phone: "Phone, 390 px at 2×" };
const measured = DATA.pages.filter((page) => page.desktop);
const mean = (visitor, moment) => measured.reduce((sum, page) => sum + page[visitor][moment], 0) / measured.length;

function visitorCard([visitor, title]) {
  const [before, after] = [mean(visitor, "before"), mean(visitor, "after")];
  const bar = (label, bytes, kind) => {
    const filled = html("i", { class: kind, style: `width: ${(100 * bytes) / Math.max(before, after, 1)}%` });
    return html("div", { class: "total" }, html("span", { class: "muted" }, label), html("div", { class: "bar" }, filled), html("b", {}, size(bytes)));
  };
  const subject = measured.length > 1 ? "images of the average page" : "images of the page";
  const totals = html("dl", {}, stat(title, change(before, after), `${subject}, scrolled to the end`));
  return html("section", { class: "card" }, totals, bar("Before", before, "plain"), bar("After", after, "accent"));
}

function pageRow(page) {
  const cells = Object.keys(VISITORS).map((visitor) => {
    const { before, after } = page[visitor] ?? {};
    const texts = page[visitor] ? [size(before), size(after), change(before, after)] : ["", "", ""];
    return texts.map((text, at) => html("td", { class: at ? "number" : "number wide-only muted" }, text));
  });
  const badge = !page.desktop && html("span", { class: "status plain" }, "not measured");
  return html("tr", {}, html("td", { class: "name" }, breakable(page.path), badge), cells);
}

// Shows the first items in `list`, and in `footer` a button for the rest.
function showSome(list, footer, items, render, count = FIRST_ROWS) {
  const onclick = () => showSome(list, footer, items, render, items.length);
  show(list, items.slice(0, count).map(render));
  show(footer, items.length > count && html("button", { type: "button", onclick }, `Show all ${whole(items.length)}`));
}

function showPages() {
  const wanted = byId("search").value.toLowerCase().trim();
  const pages = DATA.pages.filter(({ path }) => path.toLowerCase().includes(wanted));
  pages.sort((first, second) => (second.desktop?.before ?? -1) - (first.desktop?.before ?? -1));
  showSome(byId("page-rows"), byId("more-pages"), pages, pageRow);
}

// `findings` are [what it concerns, where that is, what is said of it].
function showList(id, title, findings) {
  const [list, footer] = [html("ul", { class: "findings" }), html("div")];
  byId(id).hidden = findings.length === 0;
  show(byId(id), html("div", { class: "card-head" }, html("h2", {}, title), footer), list);
  showSome(list, footer, findings, ([subject, place, text]) =>
    html("li", {}, html("b", { class: "name" }, subject, place && html("small", {}, place)), html("span", { class: "muted" }, text)));
}

const { summary } = DATA;
const changes = Object.keys(VISITORS).map((visitor) => `${change(mean(visitor, "before"), mean(visitor, "after"))} on a ${visitor}`);
const headline = measured.length ? `Image bytes: ${changes.join(", ")}` : "No page was measured";
document.title = `${headline} · autoq site report`;
show(byId("headline"), headline);
show(byId("facts"), DATA.facts, DATA.browser && ` Verified in Chromium ${DATA.browser}.`);
show(byId("visitors"), measured.length ? Object.entries(VISITORS).map(visitorCard) : []);
showList("failures", `${counted(summary.failed, "image")} failed`, DATA.failures.map(([source, reason]) => [source, "", sentence(reason)]));
showList("notes", "Notes", DATA.notes.map(({ file, text }) => [file ?? "The site", "", sentence(text)]));
showList("taken-back", "Edits that were taken back", DATA.taken_back.map(({ file, image, edit, reason }) =>
  [image, `in ${file}`, `${sentence(DATA.lostEdits[edit])}: ${reason}`]));
showList("broken", "References that were already broken", DATA.broken_references.map(({ file, url }) => [url, "", `in ${file}`]));
show(
  byId("images"),
  html("div", { class: "card-head" }, html("h2", {}, "Images under their own names"), html("a", { class: "button", href: DATA.imagesUrl }, "See each pick")),
  html("p", { class: "muted" }, `${counted(summary.images, "image")}, ${size(summary.bytes_before)} to ${size(summary.bytes_after)}. These are what old URLs and old browsers get.`),
  DATA.advice && html("p", { class: "note advice" }, DATA.advice),
);
byId("search").addEventListener("input", showPages);
showPages();
