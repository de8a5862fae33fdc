// Watches what the page's own scripts do to its images, and prompts them to do it.

// Enough for the controls of any gallery. A long list of buttons repeats one handler.
const MOST_CONTROLS = 150;
// An image that grows by more than this on a click is being zoomed.
const ZOOM = 1.25;
const FRAMEWORK_KEYS = /^(__react(Fiber|Container|InternalInstance)|__vue|__ngContext__|__svelte|_\$owner|__k$)/;
const FRAMEWORK_ROOTS = "astro-island, [ng-version], [q\\:container], [data-reactroot], [data-server-rendered]";

const changedImages = new Set();
const movedImages = new Set();

function record(mutations) {
  for (const { target, attributeName, oldValue, removedNodes } of mutations) {
    const isChange = attributeName && target.getAttribute(attributeName) !== oldValue;
    if (isChange && target.hasAttribute(INDEX)) changedImages.add(indexOf(target));
    for (const node of removedNodes) if (node.hasAttribute?.(INDEX)) movedImages.add(indexOf(node));
  }
}

const watcher = new MutationObserver(record);
const WATCHED = { attributeFilter: ["src", "srcset", "sizes"], attributeOldValue: true };
watcher.observe(document, { subtree: true, childList: true, ...WATCHED });

function unwatched(action) {
  record(watcher.takeRecords());
  try {
    return action();
  } finally {
    watcher.takeRecords();
  }
}

function isManaged(element) {
  for (let each = element; each; each = each.parentNode) {
    if (Object.keys(each).some((key) => FRAMEWORK_KEYS.test(key))) return true;
  }
  const isSvelteKit = Object.keys(window).some((key) => key.startsWith("__sveltekit"));
  return isSvelteKit || element.closest(FRAMEWORK_ROOTS) !== null;
}

function poke(element) {
  for (const type of ["pointerover", "mouseover", "mouseenter", "click", "mouseout", "mouseleave"]) {
    element.dispatchEvent(new MouseEvent(type, { bubbles: !/enter|leave/.test(type), cancelable: true }));
  }
}

// Hovers, clicks and lets the slow timers run. The page is of no further use afterwards.
async function exercise() {
  realListen.call(window, "click", (event) => event.target.closest?.("a") && event.preventDefault(), true);
  realListen.call(window, "submit", (event) => event.preventDefault(), true);
  const images = indexedImages();
  const widthOf = (image) => image.getBoundingClientRect().width;
  for (const image of images.slice(0, MOST_CONTROLS)) {
    const width = widthOf(image);
    poke(image);
    await advance(REACTION_TIME);
    finishAnimations();
    // The image itself or a copy in a lightbox would then be far larger than its `sizes` say.
    const copies = selectAll(`img[${INDEX}="${indexOf(image)}"]`);
    if (width && copies.some((copy) => widthOf(copy) > width * ZOOM)) changedImages.add(indexOf(image));
  }
  const controls = selectAll("button, [onclick], [onmouseover], [onmouseenter], input, a[href^='#']");
  for (const control of [...new Set([...listeningElements, ...controls])].slice(0, MOST_CONTROLS)) {
    if (control.type !== "file") poke(control);
  }
  for (const id of [...timers.keys()]) runTimer(id);
  await advance(SLOW_TIMER);
  record(watcher.takeRecords());
}

// What stands in the way of editing each image and each background's file.
async function obstacles(skipped, handled) {
  const within = (selectors) => {
    const roots = selectors.flatMap(selectAll);
    return (element) => roots.some((root) => root.contains(element));
  };
  const tests = { skipped: within(skipped), scripted: within(handled), framework: isManaged };
  const obstacleOf = (element) => Object.keys(tests).find((name) => tests[name](element)) ?? null;
  const images = Object.fromEntries(indexedImages().map((image) => [indexOf(image), obstacleOf(image)]));
  const backgrounds = {};
  for (const [element, pseudos] of backgroundCarriers) {
    for (const { url } of [...pseudos].flatMap((pseudo) => drawnLayers(element, pseudo, "shown"))) {
      if (tests.skipped(element)) backgrounds[url] = "skipped";
      else if (isManaged(element)) backgrounds[url] ??= "framework";
    }
  }
  const cutOff = dormantRuleTargets();
  if (document.scripts.length || selectAll("[onclick], [onmouseover], [onmouseenter]").length) await exercise();
  // The graver obstacle comes first: the last two only rule out <picture>.
  for (const index of changedImages) images[index] ??= "scripted";
  for (const index of movedImages) images[index] ??= "moved";
  for (const index of cutOff) images[index] ??= "wrapper_matters";
  return { images, backgrounds };
}

function invalidSelectors(selectors) {
  return selectors.filter((selector) => {
    try {
      return document.createDocumentFragment().querySelector(selector);
    } catch {
      return true;
    }
  });
}
