// vitest ends its processes with a signal, before V8 would write their coverage by itself.
import { takeCoverage } from "node:v8";
import { afterAll } from "vitest";

afterAll(() => takeCoverage());
