// Brings a page to rest, and keeps it from leaving, remembering or doing heavy work that lays out nothing.

const INDEX = "data-autoq-index";
// Scripts that act on scrolling have shown what they do by then. Lazy images need no scrolling here.
const MOST_SCROLL_STEPS = 12;
// Milliseconds. Longer than the usual debounce of a resize or scroll handler.
const REACTION_TIME = 300;
const IMAGE_PATIENCE = 20_000;

const getComputedStyle = window.getComputedStyle.bind(window); // the one that is not watched
const indexedImages = () => [...document.querySelectorAll(`img[${INDEX}]`)];
const indexOf = (image) => image.getAttribute(INDEX);
const frame = () => new Promise((resolve) => realFrame(() => realTimeout(resolve)));

localStorage.clear();
sessionStorage.clear();
history.scrollRestoration = "manual";
window.navigation?.addEventListener("navigate", (event) => event.destination.sameDocument || event.preventDefault());
window.open = window.print = window.close = window.alert = window.confirm = window.prompt = () => null;
// Going back cannot be cancelled like other navigation.
for (const name of ["back", "forward", "go"]) History.prototype[name] = () => {};
for (const name of ["back", "forward", "traverseTo"]) Navigation.prototype[name] = () => ({});
window.Worker = class extends EventTarget {
  postMessage() {}
  terminate() {}
};

// Layout is the same, and nothing has to be decoded or painted.
const unpainted = new CSSStyleSheet();
let isPainted;
function setPainted(value) {
  isPainted = value;
  unpainted.replaceSync(`:root { scroll-behavior: auto !important; ${isPainted ? "" : "opacity: 0 !important"} }`);
}
setPainted(false);
document.adoptedStyleSheets = [unpainted];

// A screenshot resizes the window and back. By chance a page would hear of that never, once or twice.
const windowSize = () => asOwnWork(() => [innerWidth, innerHeight, devicePixelRatio].join());
let toldSize;
addEventListener(
  "resize",
  (event) => {
    if (!event.isTrusted || event.target !== window) return;
    if (isPainted || toldSize === windowSize()) event.stopImmediatePropagation();
    else toldSize = windowSize();
  },
  true,
);

function finish(animation) {
  try {
    animation.finish();
  } catch {
    if (animation.timeline !== document.timeline) return; // it follows the scroll position
    animation.pause(); // it has no end
    animation.currentTime = 0;
  }
}

// Returns whether any was running.
function finishAnimations() {
  const animations = document.getAnimations();
  const wasRunning = animations.some((animation) => animation.playState === "running");
  animations.forEach(finish);
  animations.forEach(studyAnimation);
  return wasRunning;
}

function loaded(element) {
  return new Promise((resolve) => {
    for (const type of ["load", "error"]) realListen.call(element, type, resolve, { once: true });
    realTimeout(resolve, IMAGE_PATIENCE);
  });
}

// Returns whether anything happened that may lead to more.
async function settle(milliseconds = REACTION_TIME) {
  await frame();
  const ranTimers = await advance(milliseconds);
  unwatched(finishAnimations);
  await document.fonts.ready;
  const isPending = (image) => !image.complete && image.loading !== "lazy";
  const pending = unwatched(() => [...document.images].filter(isPending));
  await Promise.all(pending.map(loaded));
  return ranTimers || pending.length > 0;
}

async function scrollThrough() {
  const height = document.documentElement.scrollHeight;
  if (!(reactsToScrolling || window.onscroll || document.onscroll) || height <= innerHeight) return;
  const step = Math.max(innerHeight, height / MOST_SCROLL_STEPS);
  for (let top = step; top < height; top += step) {
    const count = mutationCount;
    scrollTo({ top, behavior: "instant" });
    await frame();
    await advance(REACTION_TIME);
    if (mutationCount > count) unwatched(noteShownSizes);
  }
  scrollTo({ top: 0, behavior: "instant" });
  if (!notedSizes.size) return;
  await settle();
  animatedSizes.push({ rest: unwatched(drawings), peaks: takeNotedSizes() });
}

// Loads what a visitor who scrolls to the end would, and returns the edited images among that.
async function loadShown(withBackgrounds) {
  if (withBackgrounds) unwatched(findAllBackgrounds);
  await visitDeferred();
  await scrollThrough();
  hurry([...document.images].filter((image) => image.checkVisibility()));
  await settle();
  return unwatched(() => indexedImages().filter((image) => image.checkVisibility()).map(indexOf));
}

// Returns those that are still to come.
function hurry(images) {
  return unwatched(() => {
    const lazy = images.filter((image) => image.loading === "lazy");
    for (const image of lazy) image.loading = "eager";
    return lazy.filter((image) => !image.complete);
  });
}

async function loadHidden() {
  await Promise.all(hurry(unwatched(indexedImages)).map(loaded));
}

let reactsToScrolling = false;
const realListen = EventTarget.prototype.addEventListener;
EventTarget.prototype.addEventListener = function (type, ...rest) {
  reactsToScrolling ||= type === "scroll";
  return realListen.call(this ?? window, type, ...rest);
};
const realObserve = IntersectionObserver.prototype.observe;
IntersectionObserver.prototype.observe = function (element) {
  reactsToScrolling = true;
  return realObserve.call(this, element);
};

// Takes the place of a library that was blocked, and does nothing whatever it is asked.
function standIn(name) {
  const answers = { then: undefined, [Symbol.toPrimitive]: () => "" };
  const idle = new Proxy(function () {}, {
    get: (_, key) => (Object.hasOwn(answers, key) ? answers[key] : idle),
    apply: () => idle,
    construct: () => idle,
  });
  window[name] ??= idle;
}
