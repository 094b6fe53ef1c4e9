import { expect } from "vitest";
import { keys } from "./filters.js";

/** Waits until the guard answers absent keys from memory. */
export const recovers = (guard, absent = keys("nobody", 20)) =>
  expect
    .poll(
      async () => {
        const { skipped } = guard.stats;
        await guard.hasEach(absent);
        return guard.stats.skipped - skipped;
      },
      { timeout: 20_000 },
    )
    .toBeGreaterThan(0);
