// Tries edits in the live page, to learn which of them leave the layout alone.

// Pixels. Layout counts in 1/64 px, and a ratio from whole-pixel attributes may be one step off.
const SAME_LENGTH = 0.05;
// Classes that scripts commonly toggle, and states that the browser does.
const STATES = new RegExp(
  ":(hover|focus(-within|-visible)?|active|target|checked|open|popover-open)(?![\\w-])|\\[open\\]|" +
    "\\.(is-[\\w-]+|([\\w-]+-)?(active|show|shown|open|opened|selected|current|visible|loaded|zoomed))(?![\\w-])",
  "g",
);

function applyOption(image, { wrapper, attributes }) {
  const target = wrapper ? document.createElement("picture") : image;
  for (const [name, value] of Object.entries(attributes)) target.setAttribute(name, value);
  if (!wrapper) return () => Object.keys(attributes).forEach((name) => image.removeAttribute(name));
  const source = document.createElement("source");
  if (attributes.style) source.setAttribute("style", "display:none");
  image.replaceWith(target);
  target.append(source, image);
  return () => target.replaceWith(image);
}

function surroundings(image, next) {
  const elements = [image, next].filter(Boolean);
  return {
    lengths: [...elements.flatMap(boxOf), ...boxOf(parentOf(image)).slice(2)],
    looks: elements.map(looksOf).join(),
  };
}

// The images whose surroundings change when all of them get their options at once.
function disturbed(images, optionOf) {
  const neighbours = images.map((image) => image.nextElementSibling);
  const read = () => {
    finishAnimations();
    return images.map((image, at) => surroundings(image, neighbours[at]));
  };
  const before = read();
  const undo = images.map((image) => applyOption(image, optionOf(image)));
  const after = read();
  undo.forEach((step) => step());
  const differs = (first, second) =>
    first.looks !== second.looks ||
    first.lengths.some((length, at) => Math.abs(length - second.lengths[at]) > SAME_LENGTH);
  return images.filter((_, at) => differs(before[at], after[at]));
}

// Then `sizes` decides how large it is laid out, and not only which file is loaded.
function takesNaturalSize(image, option) {
  const undo = applyOption(image, option);
  const style = image.computedStyleMap();
  const isNatural = ["width", "height"].every((name) => style.get(name) instanceof CSSKeywordValue);
  undo();
  return isNatural;
}

// `options` holds, for each image's index and each kind of edit, a list with the best option first.
// `survivors` holds the place in that list of the first option that has not failed at any viewport so far.
function tryEdits(options, survivors) {
  const images = indexedImages().filter((image) => options[indexOf(image)]);
  unwatched(() =>
    forEachRevealed(images, (image) => image, (group) => {
      for (const kind of ["dimensions", "ratio", "wrapper"]) {
        const placeOf = (image) => ((survivors[indexOf(image)] ??= {})[kind] ??= 0);
        const optionOf = (image) => options[indexOf(image)][kind][placeOf(image)];
        let open = group.filter(optionOf);
        while (open.length) {
          // One image can disturb its neighbours, so each suspect is tried again by itself.
          const failed = disturbed(open, optionOf).filter((image) => disturbed([image], optionOf).length);
          for (const index of new Set(failed.map(indexOf))) survivors[index][kind]++;
          open = failed.filter(optionOf);
        }
      }
      for (const image of group) {
        const survivor = survivors[indexOf(image)];
        const option = options[indexOf(image)].dimensions[survivor.dimensions];
        survivor.natural_size ||= +takesNaturalSize(image, option ?? { attributes: {} });
      }
    }),
  );
  return survivors;
}

// The images that <picture> would cut off from a rule that does not apply just now, such as `a:hover > img`.
function dormantRuleTargets() {
  const selectors = new Set();
  for (const sheet of document.styleSheets) {
    for (const { selectorText } of allRules(sheet)) {
      if (!selectorText || !/[>+~]|-child|-of-type/.test(selectorText)) continue;
      for (const selector of splitAtCommas(selectorText)) {
        const stateless = selector.replace(STATES, ":is(*)");
        if (stateless !== selector) selectors.add(stateless);
      }
    }
  }
  const images = indexedImages();
  const neighbours = images.map((image) => image.nextElementSibling);
  const read = () => {
    const matched = [...selectors].map((selector) => new Set(selectAll(selector)));
    return images.map((image, at) => matched.map((set) => +set.has(image) + 2 * set.has(neighbours[at])).join(""));
  };
  return unwatched(() => {
    const before = read();
    const undo = images.map((image) => applyOption(image, { wrapper: true, attributes: {} }));
    const after = read();
    undo.forEach((step) => step());
    return images.filter((_, at) => before[at] !== after[at]).map(indexOf);
  });
}

function selectAll(selector) {
  try {
    return [...document.querySelectorAll(selector)];
  } catch {
    return [];
  }
}
