import type { Plugin } from "vite";

export interface Options {
  /** The autoq program. Default: `autoq` on the PATH. */
  command?: string;
  /** A config file. Default: the nearest one upward from the working folder. */
  config?: string;
  /** Fail the build on an image that cannot be read, instead of warning. */
  strict?: boolean;
}

export default function autoq(options?: Options): Plugin;
