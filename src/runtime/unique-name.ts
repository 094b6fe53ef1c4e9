// Names for temporary things. Each tells which process made it, so that what a killed one left can be cleared.
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { errorCode } from "../base/errors.js";

let ownSpace: string | undefined;

/** Stands for the set of processes whose ids this one can ask about: one container, on one boot of one machine. */
function processSpace(): string {
  if (ownSpace) return ownSpace;
  let facts = hostname();
  try {
    if (process.platform === "linux")
      facts += readFileSync("/proc/sys/kernel/random/boot_id", "latin1") + readlinkSync("/proc/self/ns/pid");
  } catch {
    // With no proof of sharing a space, no other process may seem to.
    facts += Math.random();
  }
  ownSpace = [...facts]
    .reduce((hash, char) => (hash * 131n + BigInt(char.charCodeAt(0))) % (2n ** 61n - 1n), 0n)
    .toString(36);
  return ownSpace;
}

/** Files are created exclusively, so the name needs no cryptographic strength, and node:crypto need not load. */
export function uniqueName(): string {
  return `bloomjoin-${process.pid}-${processSpace()}-${Math.random().toString(36).slice(2, 12)}`;
}

/** What became of the process that made a name. It is unknown for one on another machine or in another container. */
export function makerState(name: string): "running" | "gone" | "unknown" {
  const [, pid, space] = /^bloomjoin-([1-9]\d*)-(\w+)-\w+$/.exec(name) ?? [];
  if (space !== processSpace()) return "unknown";
  try {
    process.kill(Number(pid), 0);
    return "running";
  } catch (error) {
    return errorCode(error) === "ESRCH" ? "gone" : "running";
  }
}

export function isAbandoned(name: string): boolean {
  return makerState(name) === "gone";
}
