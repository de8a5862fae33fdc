// One `autoq vite` process, started by the first question. Bundlers name assets synchronously,
// so a thread talks to the process while this one waits.

import { MessageChannel, Worker, receiveMessageOnPort } from "node:worker_threads";

const PROTOCOL_VERSION = "1";

export class Session {
  #program;
  #port;
  #answered = new Int32Array(new SharedArrayBuffer(4));

  constructor(command, config) {
    this.#program = { command, args: ["vite", PROTOCOL_VERSION, ...(config ? ["--config", config] : [])] };
  }

  ask(request) {
    this.#port ??= this.#start();
    const reply = this.#exchange(JSON.stringify(request));
    if (reply.error) throw new Error(`autoq: ${reply.error}`);
    return reply;
  }

  /** Ends the process, which removes its copies. A later question starts another. */
  close() {
    if (!this.#port) return;
    this.#exchange(null);
    this.#port.close();
    this.#port = undefined;
  }

  #start() {
    const { port1, port2: port } = new MessageChannel();
    const workerData = { ...this.#program, port, answered: this.#answered };
    new Worker(new URL("./relay.js", import.meta.url), { workerData, transferList: [port], execArgv: [] }).unref();
    return port1;
  }

  #exchange(line) {
    Atomics.store(this.#answered, 0, 0);
    this.#port.postMessage(line);
    while (Atomics.load(this.#answered, 0) === 0) Atomics.wait(this.#answered, 0, 0);
    return receiveMessageOnPort(this.#port).message;
  }
}
