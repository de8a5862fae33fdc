// Brings a page to rest, and keeps it from leaving, remembering or doing heavy work that lays out nothing.

const INDEX = "data-autoq-index";
// Scripts that act on scrolling have shown what they do by then. Lazy images need no scrolling here.
const MOST_SCROLL_STEPS = 12;
// Milliseconds. Longer than the usual debounce of a resize or scroll handler.
const REACTION_TIME = 300;
const IMAGE_PATIENCE = 20_000;

const indexedImages = () => [...document.querySelectorAll(`img[${INDEX}]`)];
const indexOf = (image) => image.getAttribute(INDEX);
const frame = () => new Promise((resolve) => realFrame(() => realTimeout(resolve)));

localStorage.clear();
sessionStorage.clear();
history.scrollRestoration = "manual";
window.navigation?.addEventListener("navigate", (event) => event.destination.sameDocument || event.preventDefault());
window.open = window.print = window.close = window.alert = window.confirm = window.prompt = () => null;
window.Worker = class extends EventTarget {
  postMessage() {}
  terminate() {}
};

// Layout is the same, and nothing has to be decoded or painted.
const unpainted = new CSSStyleSheet();
unpainted.replaceSync(":root { opacity: 0 !important; scroll-behavior: auto !important }");
document.adoptedStyleSheets = [unpainted];

function finishAnimations() {
  for (const animation of document.getAnimations()) {
    try {
      animation.finish();
    } catch {
      if (animation.timeline !== document.timeline) continue; // it follows the scroll position
      animation.pause(); // it has no end
      animation.currentTime = 0;
    }
  }
}

function loaded(image) {
  return new Promise((resolve) => {
    image.addEventListener("load", resolve, { once: true });
    image.addEventListener("error", resolve, { once: true });
    realTimeout(resolve, IMAGE_PATIENCE);
  });
}

// Returns whether anything happened that may lead to more.
async function settle(milliseconds = REACTION_TIME) {
  await frame();
  const ranTimers = await advance(milliseconds);
  finishAnimations();
  await document.fonts.ready;
  const pending = [...document.images].filter((image) => !image.complete && image.loading !== "lazy");
  await Promise.all(pending.map(loaded));
  return ranTimers || pending.length > 0;
}

async function scrollThrough() {
  const height = document.documentElement.scrollHeight;
  if (!reactsToScrolling || height <= innerHeight) return;
  const step = Math.max(innerHeight, height / MOST_SCROLL_STEPS);
  for (let top = step; top < height; top += step) {
    scrollTo({ top, behavior: "instant" });
    await frame();
    await advance(REACTION_TIME);
  }
  scrollTo({ top: 0, behavior: "instant" });
}

// Loads what a visitor who scrolls to the end would, and returns the edited images among that.
async function loadShown() {
  await scrollThrough();
  for (const image of document.images) {
    if (image.loading === "lazy" && image.checkVisibility()) image.loading = "eager";
  }
  await settle();
  return indexedImages().filter((image) => image.checkVisibility()).map(indexOf);
}

async function loadHidden() {
  const waiting = indexedImages().filter((image) => image.loading === "lazy");
  for (const image of waiting) image.loading = "eager";
  await Promise.all(waiting.filter((image) => !image.complete).map(loaded));
}

let reactsToScrolling = false;
const realListen = EventTarget.prototype.addEventListener;
const listeningElements = new Set();
EventTarget.prototype.addEventListener = function (type, ...rest) {
  reactsToScrolling ||= type === "scroll";
  if (this instanceof Element && /^(click|mouse|pointer)/.test(type)) listeningElements.add(this);
  return realListen.call(this ?? window, type, ...rest);
};
const realObserve = IntersectionObserver.prototype.observe;
IntersectionObserver.prototype.observe = function (element) {
  reactsToScrolling = true;
  return realObserve.call(this, element);
};
