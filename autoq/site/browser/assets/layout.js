// Reads where everything lies, and how large each image and background is drawn.

// What decides how an element looks, apart from its box.
const LOOKS = `color background-color background-image border-top border-right border-bottom border-left
  border-radius box-shadow outline-style filter opacity transform object-fit object-position clip-path
  mask-image mix-blend-mode position z-index visibility cursor pointer-events animation-name`.split(/\s+/);

const rounded = (value) => Math.round(value * 100) / 100;
const pixels = (style, ...names) => names.reduce((sum, name) => sum + (parseFloat(style[name]) || 0), 0);

function looksOf(element) {
  const style = getComputedStyle(element);
  return LOOKS.map((name) => style.getPropertyValue(name)).join(";");
}

// On the author's <picture> and its sources.
const OWN = "data-autoq-own";
const SHOWN_TYPES = /^\s*(image\/(avif|webp|a?png|p?jpe?g|gif|svg\+xml|bmp)\s*(;.*)?)?$/i;

// The <img> that a <source> is for.
const imageOf = (element) =>
  element.localName === "source" ? element.parentElement?.querySelector(`:scope > img[${INDEX}]`) : element;

// The <picture>, the <source> and the <style> that autoq adds are not counted as elements.
const isWrapper = (element) =>
  element?.localName === "picture" && !element.hasAttribute(OWN) && element.querySelector(`:scope > [${INDEX}]`);
const isAdded = (element) =>
  isWrapper(element) || (element.localName === "source" && !element.hasAttribute(OWN) && imageOf(element));
const parentOf = (element) =>
  isWrapper(element.parentElement) ? element.parentElement.parentElement : element.parentElement;

// The index of the author's tag that the browser takes its files from, or -1 for one that cannot be edited.
function chosenIndex(image) {
  const isTaken = (source) =>
    source.localName === "source" &&
    source.hasAttribute(OWN) &&
    source.srcset.trim() &&
    SHOWN_TYPES.test(source.type) &&
    matchMedia(source.media).matches;
  const sources = image.parentElement?.hasAttribute(OWN) ? childrenOf(image.parentElement) : [];
  return Number(indexOf(sources.find(isTaken) ?? image) ?? -1);
}

// In a form, `children` may be a field of that name.
function childrenOf(parent) {
  const children = [];
  for (let each = parent.firstElementChild; each; each = each.nextElementSibling) children.push(each);
  return children;
}

// The element and those around it.
function lineOf(element) {
  const line = [];
  for (let each = element; each; each = each.parentElement) line.push(each);
  return line;
}

// From the parent's corner, so that one shift does not count again for everything inside.
function boxOf(element) {
  const box = element.getBoundingClientRect();
  if (!box.width && !box.height) return [0, 0, 0, 0];
  const outer = parentOf(element)?.getBoundingClientRect() ?? box;
  return [box.x - outer.x, box.y - outer.y, box.width, box.height].map(rounded);
}

// The size of the border, padding or content box. A transform counts only if it enlarges.
function areaOf(element, style, edge) {
  const outer = element.getBoundingClientRect();
  const scale = Math.min(outer.width / element.offsetWidth, outer.height / element.offsetHeight);
  return [
    ["width", "Left", "Right"],
    ["height", "Top", "Bottom"],
  ].map(([length, ...sides]) => {
    const padding = pixels(style, ...sides.map((side) => `padding${side}`));
    const border = pixels(style, ...sides.map((side) => `border${side}Width`));
    let whole = outer[length];
    if (style[length].endsWith("px")) {
      whole = parseFloat(style[length]) + (style.boxSizing === "border-box" ? 0 : padding + border);
    }
    const inner = whole - { "border-box": 0, "padding-box": border, "content-box": border + padding }[edge];
    return rounded(inner * (scale > 1.01 && scale < Infinity ? scale : 1));
  });
}

// Whether it lies beside the window or a box that hides its overflow, as the slides of a carousel do.
function isOffToTheSide(image, box) {
  for (let outer = image.parentElement; outer; outer = outer.parentElement) {
    if (getComputedStyle(outer).overflowX === "visible" || outer === document.body) continue;
    const edge = outer.getBoundingClientRect();
    if (box.left >= edge.right - 1 || box.right <= edge.left + 1) return true;
  }
  return box.left >= innerWidth || box.right <= 0;
}

function drawnImage(image, state) {
  const style = getComputedStyle(image);
  const box = image.getBoundingClientRect();
  const shows = state === "shown" && image.checkVisibility();
  const area = areaOf(image, style, "content-box");
  return {
    index: chosenIndex(image),
    element: Number(indexOf(image)),
    state,
    area,
    fit: /pixelated|crisp/.test(style.imageRendering) || awaitsLoader(image) ? "none" : style.objectFit,
    is_natural: area[0] > image.naturalWidth - 1.5,
    is_urgent: shows && (box.top < innerHeight || isOffToTheSide(image, box)),
  };
}

function splitOutsideBrackets(value, separator) {
  const parts = [""];
  let depth = 0;
  for (const [piece] of value.matchAll(/"(?:[^"\\]|\\.)*"|\\[0-9a-f]{1,6} ?|\\.|[^"(), \\]+|./gs)) {
    depth += (piece === "(") - (piece === ")");
    if (piece === separator && !depth) parts.push("");
    else parts[parts.length - 1] += piece;
  }
  return parts.map((part) => part.trim());
}

const splitAtCommas = (value) => (value.includes(",") ? splitOutsideBrackets(value, ",") : [value.trim()]);

// The file that the browser takes for one layer of a computed `background-image`.
function urlOfLayer(layer) {
  const options = [...layer.matchAll(/url\("((?:[^"\\]|\\.)*)"\)(?: ([\d.]+)(?:dppx|x))?/g)]
    .map(([, url, density]) => ({ url: url.replace(/\\(.)/g, "$1"), density: Number(density ?? 1) }))
    .sort((first, second) => first.density - second.density);
  const density = Math.min(devicePixelRatio, options.at(-1)?.density);
  const url = options.find((option) => option.density >= density)?.url;
  return url?.startsWith("http") ? url : undefined;
}

const backgroundCarriers = new Map();

function findBackgrounds(elements) {
  for (const element of elements) {
    for (const pseudo of ["", "::before", "::after"]) {
      const style = getComputedStyle(element, pseudo);
      if (style.backgroundImage.includes('url("http') && !(pseudo && style.content === "none")) {
        backgroundCarriers.set(element, new Set(backgroundCarriers.get(element)).add(pseudo));
      }
    }
  }
}

const findAllBackgrounds = () => findBackgrounds(elementsOfPage());

// A pseudo-element has no box to ask for, so its own transform is read from its style.
function enlargement({ transform, scale }) {
  const { a, b, c, d } = new DOMMatrix(transform.startsWith("matrix") ? transform : undefined);
  return Math.max(1, Math.min(Math.hypot(a, b), Math.hypot(c, d)) * (parseFloat(scale) || 1));
}

function drawnLayers(element, pseudo, state) {
  const style = getComputedStyle(element, pseudo);
  const root = document.documentElement;
  const paintsCanvas = element === document.body && !pseudo && getComputedStyle(root).backgroundImage === "none";
  return splitAtCommas(style.backgroundImage).flatMap((layer, at) => {
    const url = urlOfLayer(layer);
    if (!url) return [];
    const [size, repeat, origin, attachment] = ["Size", "Repeat", "Origin", "Attachment"].map((name) => {
      const values = splitAtCommas(style[`background${name}`]);
      return values[at % values.length];
    });
    let area = areaOf(element, style, origin);
    if (pseudo) area = area.map((length) => rounded(length * enlargement(style)));
    if (paintsCanvas) area = areaOf(root, getComputedStyle(root), origin).map((own, n) => Math.max(own, area[n]));
    // Phones ignore `fixed`, so the larger of the two counts.
    if (attachment === "fixed") area = [Math.max(area[0], innerWidth), Math.max(area[1], innerHeight)];
    return [{ url, state, area, size, repeat }];
  });
}

// `describe` adds to what is said of each image and each layer.
function drawings(describe = () => ({})) {
  const images = [];
  const backgrounds = [];
  forEachRevealed(indexedImages(), (image) => image, (group, state) => {
    images.push(...group.map((image) => ({ ...drawnImage(image, state), ...describe(image, true) })));
  });
  const carriers = [...backgroundCarriers].filter(([element]) => element.isConnected);
  forEachRevealed(carriers, ([element]) => element, (group, state) => {
    for (const [element, pseudos] of group) {
      const layers = [...pseudos].flatMap((pseudo) => drawnLayers(element, pseudo, state));
      backgrounds.push(...layers.map((layer) => ({ ...layer, ...describe(element, false) })));
    }
  });
  return { images, backgrounds };
}

async function settledDrawings() {
  await settle();
  return unwatched(drawings);
}

// From the page's corner.
function placeOnPage(element) {
  const { x, y, width, height } = element.getBoundingClientRect();
  return [x + scrollX, y + scrollY, width, height].map(rounded);
}

function elementsOfPage() {
  const inBody = [...(document.body?.querySelectorAll(":not(script, style, link, svg *)") ?? [])];
  return [document.documentElement, document.body, ...inBody].filter((each) => each && !isAdded(each));
}

// Where each element lies, and nothing of the images, some of which may still be to come.
function layout(elements = elementsOfPage()) {
  const places = new Map(elements.map((element, place) => [element, place]));
  const framed = selectAll("img, video, iframe, embed, object");
  return {
    names: elements.map((element) => element.localName),
    parents: elements.map((element) => places.get(parentOf(element)) ?? 0),
    boxes: elements.map(boxOf),
    frames: framed.map((each) => ({
      index: isIndexed(each) ? chosenIndex(each) : null,
      place: places.get(each) ?? 0,
      url: each.localName === "img" ? each.currentSrc : "",
      box: placeOnPage(each),
    })),
    images: [],
    backgrounds: [],
  };
}

function snapshot(withBackgrounds) {
  const elements = elementsOfPage();
  const places = new Map(elements.map((element, place) => [element, place]));
  if (withBackgrounds) findBackgrounds(elements);
  return {
    ...layout(elements),
    ...drawings((element, isImage) => ({
      place: places.get(element) ?? 0,
      ...(isImage && { url: element.currentSrc, is_loaded: element.naturalWidth > 0, looks: looksOf(element) }),
    })),
  };
}

// Makes the page visible for a screenshot, and returns its height.
function paint() {
  toldSize = windowSize();
  setPainted(true);
  finishAnimations();
  return document.documentElement.scrollHeight;
}

const unpaint = () => setPainted(false);
