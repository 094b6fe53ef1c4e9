export type JoinPhase = "open" | "build" | "probe" | "load" | "join" | "write" | "validate";

/** Measures the milliseconds spent in each phase of a join. */
export class Stopwatch {
  readonly #spent: Record<JoinPhase, number> = { open: 0, build: 0, probe: 0, load: 0, join: 0, write: 0, validate: 0 };
  #phase: JoinPhase = "open";
  #since = 1000 * process.uptime();

  /** Switches to `phase`, and returns the previous phase. */
  enter(phase: JoinPhase): JoinPhase {
    const [previous, now] = [this.#phase, 1000 * process.uptime()];
    this.#spent[previous] += now - this.#since;
    [this.#phase, this.#since] = [phase, now];
    return previous;
  }

  read(): Readonly<Record<JoinPhase | "total", number>> {
    this.enter(this.#phase);
    const total = Object.values(this.#spent).reduce((a, b) => a + b);
    const rounded = Object.entries({ ...this.#spent, total }).map(([phase, time]) => [
      phase,
      Math.round(time * 10) / 10,
    ]);
    return Object.fromEntries(rounded);
  }
}
