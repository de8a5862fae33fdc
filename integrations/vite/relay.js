// The thread of a Session. It must answer every message, whatever fails: the main thread is waiting.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { workerData } from "node:worker_threads";

const { command, args, port, answered } = workerData;
let running;

async function start() {
  const child = spawn(command, args, { windowsHide: true });
  let complaints = "";
  child.stderr.setEncoding("utf8").on("data", (text) => (complaints += text));
  child.stdin.on("error", () => {}); // a process that has ended is reported by `ended`
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const ended = new Promise((resolve) =>
    child.on("close", (status, signal) => resolve(`${command} ended (${signal ?? status})\n${complaints}`.trim())),
  );
  await once(child, "spawn");
  return { child, lines, ended };
}

async function exchange(line) {
  const { child, lines, ended } = await (running ??= start()).catch((error) => {
    throw new Error(`cannot run ${command} (${error.code}); install autoq, or give its path as the "command" option`);
  });
  if (line === null) {
    child.stdin.end();
    await ended;
    return {};
  }
  child.stdin.write(`${line}\n`);
  const { done, value } = await lines.next();
  return done ? { error: await ended } : JSON.parse(value);
}

port.on("message", async (line) => {
  port.postMessage(await exchange(line).catch((error) => ({ error: error.message })));
  Atomics.store(answered, 0, 1);
  Atomics.notify(answered, 0);
});
