// Time passes in a page only when autoq says so, and chance always falls the same way.
// So a carousel or a typing effect is in the same state before and after the edits.

const realFrame = requestAnimationFrame.bind(window);
const realTimeout = setTimeout.bind(window);
// A timer this long changes the slide or opens a newsletter, and is no part of loading the page.
const SLOW_TIMER = 3000;
// Far fewer frames than a screen has, so that an animation loop costs little.
const FRAME_PERIOD = 100;
// One call of `advance` runs no more, in case timers keep setting each other.
const MOST_TIMERS = 500;

const timers = new Map();
let now = 0;
let lastTimerId = 0;
let seed = 1;

const MODULUS = 2 ** 31 - 1;
const nextSeed = () => (seed = (seed * 48271) % MODULUS);
Math.random = () => nextSeed() / MODULUS;
// Each timer draws from a sequence of its own, so that what other code draws meanwhile cannot change it.
const branchSeed = () => (nextSeed() ^ 0x2545f491) % MODULUS || 1;

function addTimer(callback, delay, args, repeats) {
  const period = Math.max(Number(delay) || 0, repeats ? 10 : 1);
  const run = typeof callback === "function" ? () => callback(...args) : () => (0, eval)(String(callback));
  timers.set(++lastTimerId, { run, period, repeats, due: now + period, seed: branchSeed() });
  return lastTimerId;
}

function runTimer(id) {
  const timer = timers.get(id);
  if (!timer) return;
  if (timer.repeats) timer.due = now + timer.period;
  else timers.delete(id);
  const outerSeed = seed;
  seed = timer.seed;
  try {
    timer.run();
  } catch (error) {
    reportError(error);
  }
  [timer.seed, seed] = [seed, outerSeed];
}

// Returns whether any timer ran.
async function advance(milliseconds) {
  const end = now + milliseconds;
  let count = 0;
  for (; count < MOST_TIMERS; count++) {
    let next;
    for (const entry of timers) {
      if (entry[1].period < SLOW_TIMER && entry[1].due <= end && !(next?.[1].due <= entry[1].due)) next = entry;
    }
    if (!next) break;
    now = Math.max(now, next[1].due);
    runTimer(next[0]);
    await null; // lets the promises run that the timer resolved
  }
  now = Math.max(now, end);
  return count > 0;
}

window.setTimeout = (callback, delay, ...args) => addTimer(callback, delay, args, false);
window.setInterval = (callback, delay, ...args) => addTimer(callback, delay, args, true);
window.requestAnimationFrame = (callback) => addTimer(() => callback(now), FRAME_PERIOD, [], false);
window.requestIdleCallback = (callback) => addTimer(callback, 1, [{ timeRemaining: () => 10 }], false);
window.clearTimeout = window.clearInterval = (id) => void timers.delete(id);
window.cancelAnimationFrame = window.cancelIdleCallback = window.clearTimeout;

// Each reading moves the clock on a little, so that a loop that waits for it ends.
const tick = () => (now += 0.001);
const midnight = new Date().setUTCHours(0, 0, 0, 0);
performance.now = tick;
window.Date = new Proxy(Date, {
  construct: (date, args, target) => Reflect.construct(date, args.length ? args : [Date.now()], target),
});
Date.now = () => midnight + Math.floor(tick());

// Smooth scrolling runs in real time, so a fixed header would lie elsewhere in each screenshot.
const atOnce = (options) => (options?.behavior ? { ...options, behavior: "instant" } : options);
for (const holder of [window, Element.prototype]) {
  for (const name of ["scroll", "scrollTo", "scrollBy", "scrollIntoView"].filter((each) => holder[each])) {
    holder[name] = new Proxy(holder[name], { apply: (real, self, args) => Reflect.apply(real, self, args.map(atOnce)) });
  }
}
