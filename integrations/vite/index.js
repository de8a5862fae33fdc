// Optimizes the assets of a build and its copy of public/, all in one run at the end.

import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";

import { Session } from "./session.js";

const sha256 = (data) => createHash("sha256").update(data);

export default function autoq({ command = "autoq", config, strict = false, ...unknown } = {}) {
  for (const name of Object.keys(unknown)) {
    throw new Error(`autoq: unknown option "${name}"; settings for images belong in autoq.toml`);
  }
  const session = new Session(command, config);
  // By content, because bundlers merge identical assets and pass on those of workers without their origin.
  const sourcesByContent = new Map();
  let root;

  // An asset is named before it is optimized, and that name goes into the hashes of scripts and styles.
  // So its hash is taken from all that decides the optimized bytes: content, settings and versions.
  function nameAsset(pattern, asset, hashCharacters) {
    const files = (asset.originalFileNames ?? []).map((name) => path.resolve(root, name));
    const sources = files.filter((file) => holds(file, asset.source));
    const recipes = new Set(sources.map((file) => session.ask({ describe: file }).recipe));
    const content = sha256(asset.source).digest("hex");
    sourcesByContent.set(content, new Set([...(sourcesByContent.get(content) ?? []), ...sources]));
    if (![...recipes].some(Boolean)) return pattern;
    const encoding = (hashCharacters ?? "base64") === "base64" ? "base64url" : "hex";
    const hash = sha256(content + [...recipes].sort().join()).digest(encoding);
    return pattern.replace(/\[hash(?::(\d+))?\]/g, (_, length) => hash.slice(0, length ?? 8));
  }

  function outputOptions(output) {
    const given = output.assetFileNames;
    const assetFileNames = (asset) =>
      nameAsset(typeof given === "function" ? given(asset) : given, asset, output.hashCharacters);
    return { ...output, assetFileNames };
  }

  function optimize(context, output, bundle, isWrite) {
    const { build, publicDir, logger } = context.environment.config;
    const assets = Object.values(bundle)
      .filter((item) => item.type === "asset" && build.emitAssets)
      .map((asset) => [asset, [...(sourcesByContent.get(sha256(asset.source).digest("hex")) ?? [])]])
      .map(([asset, sources]) => [asset, sources.filter((file) => holds(file, asset.source))]);
    const copied = isWrite && build.copyPublicDir && publicDir ? copiedFiles(publicDir, output.dir) : [];
    const sources = [...assets, ...copied].flatMap(([, files]) => files);
    if (sources.length === 0) return;

    const { files, failures, notes, summary } = session.ask({ optimize: sources });
    if (strict && failures.length > 0) context.error(failures.join("\n"));
    for (const failure of failures) logger.warn(`autoq: ${failure}`);
    for (const line of [...notes, summary]) logger.info(`autoq: ${line}`);
    for (const [asset, origins] of assets) {
      // Identical files under different rules are one asset, which must be good enough for each.
      if (origins.length > 0 && origins.every((file) => files[file])) {
        asset.source = origins.map((file) => fs.readFileSync(files[file])).sort((a, b) => b.length - a.length)[0];
      }
    }
    for (const [target, source] of copied.filter(([, source]) => files[source])) {
      fs.rmSync(target); // it may be a link to the source
      fs.writeFileSync(target, fs.readFileSync(files[source]));
    }
  }

  return {
    name: "autoq",
    apply: "build",
    config: () => ({ worker: { plugins: () => [{ name: "autoq:worker", outputOptions }] } }),
    configResolved(resolved) {
      root = resolved.root;
    },
    outputOptions: { order: "post", handler: outputOptions },
    generateBundle: {
      order: "post", // after Vite has added the assets of workers
      handler(output, bundle, isWrite) {
        optimize(this, output, bundle, isWrite);
      },
    },
    closeBundle: () => session.close(),
  };
}

/** False for an asset that another plugin made from this file. */
function holds(file, content) {
  return fs.statSync(file, { throwIfNoEntry: false })?.isFile() && fs.readFileSync(file).equals(Buffer.from(content));
}

/** [target, source] for each file that Vite has copied from one folder to the other. */
function copiedFiles(from, to) {
  if (!fs.existsSync(from) || !fs.existsSync(to)) return [];
  return fs.readdirSync(from).flatMap((name) => {
    const [source, target] = [path.resolve(from, name), path.resolve(to, name)];
    if (!fs.existsSync(source) || !fs.existsSync(target)) return [];
    if (fs.statSync(source).isDirectory()) return copiedFiles(source, target);
    // Where the built folder is a source folder, or links to one, the "copy" is the source.
    const homes = [fs.realpathSync(from), path.dirname(fs.realpathSync(source))];
    return homes.includes(fs.realpathSync(to)) ? [] : [[target, source]];
  });
}
